"""Running a job over many sources, in order, in one process or several."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from itertools import chain, islice

from roofnet.batch.job import Job, failed
from roofnet.building import Building
from roofnet.io.sources import Source

# Enough buildings to a task to pay for sending it, and enough tasks ahead to hide a slow one.
_CHUNK = 8
_TASKS_AHEAD = 4

_Chunk = list[Source]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(job: Job, sources: Iterable[Source], workers: int) -> Iterator[Building]:
    """One building for each source. Only a few are held at a time, however many there are."""
    pending = iter(sources)
    if workers == 1:
        return map(job.run, pending)
    # The first chunk runs here: it compiles the kernels once for all workers, and a small run needs none.
    return chain(map(job.run, islice(pending, _CHUNK)), _run_in_pool(job, pending, workers))


def _run_in_pool(job: Job, sources: Iterator[Source], workers: int) -> Iterator[Building]:
    job = replace(job)  # A copy holds no open raster, and so can be sent.
    chunks = iter(lambda: list(islice(sources, _CHUNK)), [])
    started: deque[_Chunk] = deque()
    while True:
        try:
            yield from _run_until_broken(job, chunks, started, workers)
            return
        except BrokenProcessPool:
            yield from _run_singly(job, deque(chain.from_iterable(started)))
            started.clear()


def _run_until_broken(
    job: Job, chunks: Iterator[_Chunk], started: deque[_Chunk], workers: int
) -> Iterator[Building]:
    """If a worker dies, `started` holds the chunks whose buildings have not been yielded."""
    futures: deque[Future[list[Building]]] = deque()
    pool = _pool(workers)
    try:
        while True:
            for chunk in islice(chunks, workers * _TASKS_AHEAD - len(futures)):
                started.append(chunk)
                futures.append(pool.submit(_run_chunk, job, chunk))
            if not futures:
                return
            yield from futures.popleft().result()
            started.popleft()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_singly(job: Job, sources: deque[Source]) -> Iterator[Building]:
    """One at a time, so that a building that kills its worker is the only one lost."""
    while sources:
        with _pool(1) as pool:
            while sources:
                source = sources.popleft()
                try:
                    yield from pool.submit(_run_chunk, job, [source]).result()
                except BrokenProcessPool:
                    yield failed(source, "its worker process died, perhaps for lack of memory")
                    break


def _pool(workers: int) -> ProcessPoolExecutor:
    # Forking a process that has threads, as the progress bar's, can deadlock.
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)


def _start_worker() -> None:
    """Leave Ctrl-C to the main process, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _run_chunk(job: Job, chunk: _Chunk) -> list[Building]:
    return [job.run(source) for source in chunk]
