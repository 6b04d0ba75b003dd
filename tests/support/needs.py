"""What some tests need beyond the package. Without it they skip, or fail if LCA_TESTS_MUST_RUN is set."""

import os
import shutil
from pathlib import Path

import pytest

from tests.fetch import SHARED, listed_photos


def missing(reason):
    if os.environ.get("LCA_TESTS_MUST_RUN"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name) -> Path:
    if not (SHARED / name).exists():
        is_public = any(f"photos/{photo.name}".startswith(name) for photo in listed_photos())
        remedy = "`python -m tests.fetch` gets it" if is_public else "it has no public address"
        missing(f"needs {name} in {SHARED}; {remedy}")
    return SHARED / name


def program(name) -> str:
    return shutil.which(name) or missing(f"needs the program {name}")
