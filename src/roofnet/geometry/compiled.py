"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

_P = ParamSpec("_P")
_R = TypeVar("_R")


def compiled(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile on first use and cache on disk. Division by zero gives inf or nan, as in numpy."""
    try:
        kernel = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder can hold the cache.
        kernel = numba.njit(error_model="numpy")(function)
    return cast(Callable[_P, _R], kernel)
