"""Compiling the kernels: once, with a word to the user, and not once in every worker."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
from numba.core import event

from roofnet.errors import ReconstructionError
from roofnet.model.cloud import Scan
from roofnet.pipeline import reconstruct_scan
from roofnet.settings import Settings


@cache
def warm_up() -> None:
    """Reconstruct a made-up L with a chimney, which calls nearly every kernel and so puts it in the cache."""
    x, y = np.random.default_rng(0).uniform(0, 14, (2, 2200))
    heights = np.maximum(np.where(x < 7, 8 - abs(x - 3.5), 0), np.where(y < 6, 7 - abs(y - 3), 0))
    heights[np.hypot(x - 2, y - 10) < 0.6] = 9
    scan = Scan("warm-up", np.column_stack([x, y, heights]))
    for settings in (
        Settings(method="template"),
        Settings(use_templates=False),
        Settings(method="primitive"),
    ):
        with suppress(ReconstructionError):
            reconstruct_scan(scan, settings)


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` when the first kernel has to be compiled."""
    once = cache(tell)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
