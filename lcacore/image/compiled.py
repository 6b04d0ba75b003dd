"""Kernels: loops that Numba compiles, once for each computer.

Numba's own cache needs all of Numba to be loaded, which would be a quarter of a correction's time. So
the machine code is kept as a plain C function, and later runs load it with LLVM alone.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import logging
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from lcacore import kernel_cache
from lcacore.drafts import make_folder
from lcacore.image import machine_code
from lcacore.model import LcaError
from lcacore.storage import write_bytes

Function = TypeVar("Function", bound=Callable[..., Any])
# An argument's type, and its number of dimensions; none for a scalar.
Kind = tuple[np.dtype[Any], int]

CHECKSUM_BYTES = 32

_helpers: list[Callable[..., Any]] = []
_loading = threading.Lock()


@functools.cache
def _announce() -> None:
    logging.getLogger("lcacore").info(
        "First run of this kind: building fast routines for this computer, in a few seconds."
    )


@functools.cache
def _toolchain() -> tuple[object, ...]:
    """All that changes the code of every kernel. Numba is not imported for it, which would take a second."""
    numba = importlib.util.find_spec("numba")
    assert numba is not None
    assert numba.origin is not None
    files = (
        *(Path(numba.origin).with_name(name) for name in ("_version.py", "__init__.py")),
        *(Path(__file__).with_name(name) for name in ("compiler.py", "machine_code.py")),
        Path(".numba_config.yaml"),
    )
    settings = sorted(
        item for item in os.environ.items() if item[0].startswith("NUMBA_") and item[0] != "NUMBA_CACHE_DIR"
    )
    contents = [file.read_bytes() for file in files if os.path.isfile(file)]
    return machine_code.host(), sys.version_info[:2], np.__version__, settings, contents


def _inputs(function: Callable[..., Any]) -> list[object]:
    """A function's file, and the constants and helpers that Numba freezes into it."""
    module = function.__globals__
    inputs: list[object] = [Path(module["__file__"]).read_bytes()]
    for value in (module[name] for name in function.__code__.co_names if name in module):
        if isinstance(value, np.ndarray):
            inputs.append((value.dtype, value.shape, value.tobytes()))
        elif isinstance(value, int | float | tuple | np.generic):
            inputs.append(value)
        elif value in _helpers:
            inputs += _inputs(value)
    return inputs


def _cache_file(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> Path:
    """It is named by all that the code depends on."""
    key = hashlib.sha256(repr((kinds, _toolchain(), _inputs(function))).encode()).hexdigest()[:24]
    return kernel_cache.folder() / f"{function.__name__.strip('_')}-{key}{kernel_cache.SUFFIX}"


def _object_code(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> bytes:
    path = _cache_file(function, kinds)
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        # Damaged code would crash the process.
        if content[:CHECKSUM_BYTES] == hashlib.sha256(code := content[CHECKSUM_BYTES:]).digest():
            return code
    _announce()
    compiler = importlib.import_module("lcacore.image.compiler")
    code = machine_code.emit(*compiler.llvm_of(function, kinds, _helpers))
    # With nowhere to keep it, each run is slower to start, but works.
    with contextlib.suppress(LcaError):
        make_folder(path.parent)
        write_bytes(path, hashlib.sha256(code).digest() + code)
    return code


def _c_function(function: Callable[..., Any], kinds: tuple[Kind, ...]) -> Callable[..., int]:
    types: list[Any] = []
    for dtype, dimensions in kinds:
        as_array = [ctypes.c_void_p, *[ctypes.c_int64] * dimensions]
        types += as_array if dimensions else [np.ctypeslib.as_ctypes_type(dtype)]
    return ctypes.CFUNCTYPE(ctypes.c_int64, *types)(machine_code.load(_object_code(function, kinds)))


def kernel(function: Function) -> Function:
    """Compile on first use. It runs without the GIL, and can neither allocate nor raise.

    It takes numbers and C-contiguous arrays, and returns an integer or nothing. With NUMBA_DISABLE_JIT=1
    it runs as plain Python, for a debugger.
    """
    versions: dict[tuple[Kind, ...], Callable[..., int]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        arrays = list(map(np.asarray, arguments))
        kinds, values = tuple((array.dtype, array.ndim) for array in arrays), list[Any]()
        for array in arrays:
            if not (array.flags.c_contiguous and array.dtype.isnative):
                raise ValueError(f"{function.__name__} takes only contiguous arrays in native byte order")
            values += (array.ctypes.data, *array.shape) if array.ndim else (array.item(),)
        if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            with np.errstate(all="ignore"):
                return int(function(*arguments) or 0)
        if kinds not in versions:
            with _loading:
                versions[kinds] = versions.get(kinds) or _c_function(function, kinds)
        return versions[kinds](*values)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Compile into the kernels that call it."""
    _helpers.append(function)
    return function
