"""Loading kernels from the cache folders which this process cannot write to.

numba passes such a folder over, and has no option against that. But a container image is built by one user,
and is run by another or with a read-only file system. So this module uses names that numba keeps private.
Where a release lacks one, the kernels have numba's own cache alone.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba

from roofnet.geometry.kernel_loading import load_kernel


def add_read_only_folders(kernel: Any) -> None:
    """Have a kernel look into the read-only folders for what its own cache lacks."""
    with suppress(AttributeError):
        kernel._cache = _WiderCache(kernel._cache, kernel.py_func)


class _WiderCache:
    """The cache that numba gave a kernel, with the read-only folders behind it."""

    def __init__(self, own: Any, function: Callable[..., Any]) -> None:
        self._own = own
        self._function = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel's code for some types of arguments from any folder that has it, or None."""
        code = load_kernel(self._own, signature, context)
        # The cache does not note whether bounds are checked, so code from elsewhere would go unchecked.
        if code is not None or numba.config.BOUNDSCHECK:
            return code
        for locator in ("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator"):
            # Whatever goes wrong here, the kernel can still be compiled.
            with suppress(Exception):
                code = load_kernel(_read_only_cache_class(locator)(self._function), signature, context)
            if code is not None:
                break
        return code


@cache
def _read_only_cache_class(locator: str) -> Any:
    """Return a kind of cache that takes the folder of numba's locator of this name, without writing to it."""
    from numba.core import caching

    trusting = type(locator, (getattr(caching, locator),), {"ensure_cache_path": lambda _: None})
    storage = type("Storage", (caching.CompileResultCacheImpl,), {"_locator_classes": [trusting]})
    return type("ReadOnlyCache", (caching.FunctionCache,), {"_impl_class": storage})
