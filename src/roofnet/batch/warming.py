"""Compiling the kernels: once, with a word to the user, and not once in every worker."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import shapely
from numba.core import event

from roofnet.batch.precompile import compile_listed, is_listed
from roofnet.errors import ReconstructionError
from roofnet.io.points.text import read_table
from roofnet.model.cloud import Scan
from roofnet.reconstruction.pipeline import reconstruct_scan
from roofnet.settings import Settings


@cache
def warm_up() -> None:
    """Reconstruct an L with a chimney, and a shed roof with a box. That calls nearly every kernel."""
    x, y = np.random.default_rng(0).uniform(0, 14, (2, 2200))
    gables = np.maximum(np.where(x < 7, 8 - abs(x - 3.5), 0), np.where(y < 6, 7 - abs(y - 3), 0))
    gables[np.hypot(x - 2, y - 10) < 0.6] = 9
    shed = np.where(y < 7, 4 + y / 2, 7.5) + 1.5 * (np.hypot(x - 7, y - 10) < 1.5)
    for heights, settings in (
        (gables, Settings(method="template")),
        (gables, Settings(use_templates=False)),
        (gables, Settings(method="primitive")),
        (shed, Settings(method="arrangement")),
    ):
        with suppress(ReconstructionError):
            reconstruct_scan(Scan("warm-up", np.column_stack([x, y, heights])), settings)
    sparse = Scan("warm-up", np.column_stack([x, y, shed])[::4], footprint=shapely.box(0, 0, 14, 14))
    with suppress(ReconstructionError):
        reconstruct_scan(sparse, Settings(method="arrangement"))
    list(read_table(io.StringIO("0 0 0"))[1])


@contextmanager
def on_compiling(tell: Callable[[], None], processes: int) -> Iterator[None]:
    """Call `tell` when the first kernel has to be compiled, and compile the others in so many processes."""
    tell_once = cache(tell)
    compile_once = cache(compile_listed)

    class Listener(event.Listener):  # type: ignore[misc]
        """A listener for numba's compiling."""

        def on_start(self, started: event.Event) -> None:
            """Tell of the first kernel, and set the other processes to work on the listed ones."""
            tell_once()
            kernel = started.data["dispatcher"]
            # Without a cache on disk, their work could not reach this process.
            if processes > 1 and is_listed(kernel, started.data["args"]) and kernel.stats.cache_path:
                compile_once(processes)

        def on_end(self, _: object) -> None:
            """Do nothing once a kernel is compiled."""

    with event.install_listener("numba:compile", Listener()):
        yield
