"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

from roofnet.geometry.kernel_cache import add_read_only_folders

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Division by zero gives inf or nan, as in numpy. A product and a sum may be one instruction.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def compiled(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a function a numba kernel, compiled on first use for each array layout and cached on disk."""
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can hold the cache.
        kernel = numba.njit(**_OPTIONS)(function)
    add_read_only_folders(kernel)
    return cast(Callable[_P, _R], kernel)


def inlined(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a small function a part of the kernels that call it. Python cannot call it, and it makes no array.

    It counts no references, so loops that use it need no atomic instructions, and can be vectorised.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Callable[_P, _R], numba.njit(**options, **_OPTIONS)(function))
