import compileall
import os
import tempfile
from pathlib import Path

# Before NumPy and Numba load. Tests change HOME, and must not compile the kernels each time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).resolve().parents[1] / ".pytest_cache/kernels"))
os.makedirs(os.environ["NUMBA_CACHE_DIR"], exist_ok=True)
os.environ.setdefault("MPLCONFIGDIR", str(Path(os.environ["NUMBA_CACHE_DIR"]).parent / "matplotlib"))

import pytest
from hypothesis import HealthCheck, settings

# Where PYTHONDONTWRITEBYTECODE is set, each `lca` that a test starts would compile all its source again.
for package in ("lcacli", "lcacore"):
    compileall.compile_dir(Path(__file__).resolve().parents[1] / package, quiet=2)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch_user(monkeypatch):
    """No test may see or change the real user's lens library or Lensfun folder."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("LCA_LIBRARY", f"{folder}/library.sqlite")
        monkeypatch.setenv("XDG_DATA_HOME", f"{folder}/data")
        monkeypatch.delenv("LCA_DEBUG", raising=False)
        yield
