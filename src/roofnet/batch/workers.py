"""Running tasks in order: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, Protocol

from roofnet.io.runs.journal import Entry

# Enough tasks ahead, for each worker, to hide a slow one.
_TASKS_AHEAD = 4
_MOST_ON_WINDOWS = 61
DIED = "its worker process died, perhaps for lack of memory"

Work = Callable[[], list[Entry]]
Attempt = Callable[[Work], list[Entry] | None]


class Task(Protocol):
    """Small enough to send to a worker, which reads the files itself."""

    def __call__(self) -> list[Entry]: ...

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do it in pieces, since it kills its worker. `attempt` gives None for a piece that does so too."""


class Workers(Protocol):
    death: type[BaseException]

    @property
    def count(self) -> int: ...

    def submit(self, work: Work) -> Any:
        """Returns a future."""

    def result(self, future: Any) -> list[Entry]: ...

    def close(self) -> None:
        """Work may still be submitted afterwards."""


class Processes:
    """They start with the first task, so a small run needs none."""

    death: type[BaseException] = BrokenProcessPool

    def __init__(self, count: int, prepare: Callable[[], object]) -> None:
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._prepare = prepare
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, work: Work) -> Any:
        if not self._pool:
            # Forking a process that has threads, as the progress bar's, can deadlock.
            self._pool = ProcessPoolExecutor(self.count, multiprocessing.get_context("spawn"), _start_worker)
            # Unpacking `prepare` makes each worker import its modules, while this process runs it.
            for _ in range(self.count):
                self._pool.submit(id, self._prepare)
            self._prepare()
        return self._pool.submit(work)

    def result(self, future: Any) -> list[Entry]:
        return list(future.result())

    def close(self) -> None:
        if self._pool:
            # After Ctrl-C nobody wants to wait for the blocks that are under way.
            for process in list(self._pool._processes.values()):
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(tasks: Iterable[Task], workers: Workers | None) -> Iterator[list[Entry]]:
    """Each task's result. Only a few are held at a time, however many there are."""
    pending = iter(tasks)
    first = list(islice(pending, 2))
    pending = chain(first, pending)
    if workers is None or (len(first) < 2 and isinstance(workers, Processes)):
        yield from (task() for task in pending)
        return
    started: deque[tuple[Task, Any]] = deque()
    while True:
        for task in islice(pending, max(workers.count * _TASKS_AHEAD - len(started), 0)):
            started.append((task, _submitted(task, workers)))
        if not started:
            return
        task, future = started.popleft()
        if (entries := _result(future, workers)) is None:
            # One death breaks a whole pool, so which task caused it shows only when each runs alone.
            pending = chain([waiting for waiting, _ in started], pending)
            started.clear()
            workers.close()
            entries = _alone(task, workers)
        yield entries


def _alone(task: Task, workers: Workers) -> list[Entry]:
    def attempt(work: Work) -> list[Entry] | None:
        if (entries := _result(_submitted(work, workers), workers)) is None:
            workers.close()
        return entries

    entries = attempt(task)
    return task.rescue(attempt) if entries is None else entries


def _submitted(work: Work, workers: Workers) -> Any:
    try:
        return workers.submit(work)
    except workers.death:
        return None


def _result(future: Any, workers: Workers) -> list[Entry] | None:
    try:
        return None if future is None else workers.result(future)
    except workers.death:
        return None


def _start_worker() -> None:
    """Leave Ctrl-C to the main process, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
