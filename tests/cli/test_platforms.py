"""What Windows does differently. These pass everywhere, and .ci/check-windows runs them there."""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import lcacore
from lcacore.drafts import PARTIAL_SUFFIX
from tests.support.cli import COMMAND, records
from tests.support.samples import write_raw
from tests.support.scenes import encoded, shapes


def test_cancelling_in_mid_write_leaves_no_partial_file(tmp_path):
    lcacore.save(lcacore.Photo(np.tile(encoded(shapes()), (4, 4, 1))), tmp_path / "a.tif")
    words = ["correct", str(tmp_path / "a.tif"), "--format", "png", "--red", "1"]
    (tmp_path / "job.arguments").write_bytes("\0".join(words).encode())
    with subprocess.Popen([*COMMAND, "darktable", "run", tmp_path / "job"]) as process:
        while not list(tmp_path.glob(f".*{PARTIAL_SUFFIX}")):
            assert process.poll() is None
            time.sleep(0.005)
        (tmp_path / "job.cancel").touch()
    assert json.loads((tmp_path / "job.events").read_text().splitlines()[-1])["exit_code"] == 130
    assert [name for name in os.listdir(tmp_path) if not name.startswith("job")] == ["a.tif"]


@pytest.mark.skipif("LCA_TEST_SHARE" not in os.environ, reason="needs a Windows share in LCA_TEST_SHARE")
def test_a_library_on_a_network_share(tmp_path):
    library = ("--library", Path(os.environ["LCA_TEST_SHARE"], "my lenses.sqlite"))
    assert records("learn", write_raw(tmp_path / "a.dng"), *library)[0]["learned"]
    assert len(records("lenses", *library)) == 1
