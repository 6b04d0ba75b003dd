import csv
import functools
import hashlib
import http.server
import re
import threading

import pytest
from click.testing import CliRunner

from tests import fetch
from tests.support import needs


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as served:
        threading.Thread(target=served.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{served.server_port}"
        served.shutdown()


def test_only_the_right_files_are_kept_and_none_is_fetched_twice(tmp_path, server):
    checksum, rows = hashlib.sha256(b"photo").hexdigest(), ["\t".join(fetch.Listed._fields)]
    for name, content in (("good one", b"photo"), ("changed", b"other"), ("gone", None)):
        rows.append(f"raw/{name}\t{checksum}\tCC0\t{server}/{name.replace(' ', '%20')}")
        if content:
            (tmp_path / name).write_bytes(content)
    (tmp_path / "list.tsv").write_text("\n".join(rows))
    for _ in range(2):
        result = CliRunner().invoke(fetch.main, f"--list '{tmp_path}/list.tsv' --into '{tmp_path}/out'")
        assert result.exit_code == 1
        assert all(words in result.output for words in ("1 of 3", "now holds another file", "404"))
        assert [path.name for path in (tmp_path / "out/photos/raw").iterdir()] == ["good one"]
        (tmp_path / "good one").unlink(missing_ok=True)


def test_the_list_has_the_photos_that_the_tests_use():
    with open(needs.shared("photos/ADDRESSES.tsv"), newline="") as file:
        # Some shared copies have lost their personal tags, so they are not the files at the addresses.
        public = {row["file"]: row["sha256_at_address"] for row in csv.DictReader(file, delimiter="\t")}
    for photo in fetch.listed_photos():
        assert re.fullmatch(r"https://\S+", photo.address)
        assert "/HEAD/" not in photo.address
        assert photo.licence
        shared = hashlib.sha256(needs.shared(f"photos/{photo.name}").read_bytes()).hexdigest()
        assert public.get(photo.name, shared) == photo.sha256
