"""Loading a cached kernel's machine code without setting up numba's compiler.

numba's own loader imports all of the compiler's rules, and parses the kernel's bitcode in case another kernel
is to be compiled with it. That is three quarters of the time of loading, and most runs compile nothing. Here
both wait until they are needed.

This uses names that numba keeps private, so any release that it was not tried with keeps its own loader.
"""

from typing import Any

import numba
from llvmlite import binding

TRIED_RELEASES = {(0, 68)}
"""The releases of numba with which all the tests have passed through this loader."""


def load_kernel(cache: Any, signature: Any, context: Any) -> Any:
    """Return a kernel's code for some types of arguments from one of numba's caches, or None."""
    if numba.version_info.short not in TRIED_RELEASES or cache.cache_path is None:
        return cache.load_overload(signature, context)
    stored = None
    with cache._guard_against_spurious_io_errors():
        stored = cache._cache_file.load(cache._index_key(signature, context.codegen()))
    if stored is None:
        return None
    numba.core.runtime.rtsys.initialize(context)
    _, description, *_ = stored
    kernel = numba.core.compiler.CompileResult._rebuild(_Context(context, description), *stored)
    return kernel._replace(target_context=context)


class _Context:
    """numba's target context as the rebuilding of one kernel sees it, with a quicker reader of its code."""

    def __init__(self, context: Any, description: Any) -> None:
        self._context = context
        self._entry_name = description.llvm_cpython_wrapper_name

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def codegen(self) -> "_Context":
        """Stand in for the code generator too, of which only `unserialize_library` is asked."""
        return self

    def unserialize_library(self, stored: tuple[str, str, tuple[bytes, bytes]]) -> Any:
        """Return a library with the stored machine code, which parses its bitcode when it is linked with."""
        name, _, (machine_code, bitcode) = stored
        generator = self._context.codegen()
        library = generator.create_library(name)
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        generator._engine._defined_symbols.add(self._entry_name)
        library._get_module_for_linking = lambda: binding.parse_bitcode(bitcode)
        return library
