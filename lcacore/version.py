"""The version of lca, which is set in setup.cfg."""

import importlib.metadata

try:
    __version__ = importlib.metadata.version("lca")
except importlib.metadata.PackageNotFoundError:
    __version__ = "unknown"
