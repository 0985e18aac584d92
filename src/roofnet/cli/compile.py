"""`roofnet compile`."""

import time

from roofnet.cli.shared import say


def compile_kernels() -> None:
    """Compile the kernels now, as when building an image, so that the first run need not."""
    from roofnet.batch.warming import warm_up

    start = time.perf_counter()
    warm_up()
    say(f"The kernels are ready, after {time.perf_counter() - start:.0f} s")
