"""The command `roofnet compile`."""

import time

from roofnet.cli.shared import say


def compile_kernels() -> None:
    """Compile the kernels now, as when building an image, so that the first run has few left."""
    from roofnet.batch.warming import on_compiling, warm_up
    from roofnet.batch.workers import usable_cores

    start = time.perf_counter()
    with on_compiling(lambda: say("Compiling kernels"), usable_cores()):
        warm_up()
    say(f"The kernels are ready, after {time.perf_counter() - start:.0f} s")
