"""What some tests need beyond the package. Without it they skip, except in CI, where they fail."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support.peers import SHARED


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name) -> Path:
    if not (SHARED / name).exists():
        missing(f"needs {name} from the shared folder beside the checkout (or in LCA_SHARED)")
    return SHARED / name


def program(name) -> str:
    return shutil.which(name) or missing(f"needs the program {name}")
