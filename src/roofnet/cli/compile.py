"""The command `roofnet compile`."""

import time

from roofnet.cli.shared import say
from roofnet.errors import OutputError


def compile_kernels() -> None:
    """Compile all the kernels now, as when building an image, so that no run has to."""
    from roofnet.batch.precompile import has_writable_cache, load_listed
    from roofnet.batch.warming import on_compiling, warm_up
    from roofnet.batch.workers import usable_cores

    def begin_compiling() -> None:
        if not has_writable_cache():
            raise OutputError("no folder for the kernels can be written; name one in NUMBA_CACHE_DIR")
        say("Compiling kernels")

    start = time.perf_counter()
    with on_compiling(begin_compiling, usable_cores()):
        warm_up()
        load_listed()
    say(f"The kernels are ready, after {time.perf_counter() - start:.0f} s")
