"""Running tasks in order: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, Protocol

from roofnet.io.runs.journal import Entry

# Each worker is given this many tasks ahead, which is enough to hide a slow one.
_TASKS_AHEAD = 4
# Windows cannot wait for more processes than this.
_MOST_ON_WINDOWS = 61
DIED = "its worker process died, perhaps for lack of memory"

Work = Callable[[], list[Entry]]
"""A function that a worker can be sent, and that returns entries for the journal."""
Attempt = Callable[[Work], list[Entry] | None]
"""A function that has a worker do some work, and gives None if the worker dies of it."""


class Task(Protocol):
    """A piece of a run that is small enough to send to a worker, which reads the files itself."""

    def __call__(self) -> list[Entry]:
        """Do the work, and return its entries for the journal."""

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do the work in pieces, each through `attempt`, since the whole of it has killed a worker."""


Stage = Callable[[str, Sequence[Task]], Iterable[list[Entry]]]
"""A function that runs the tasks of a named stage through the journal, and gives their results in order."""


class Workers(Protocol):
    """Other processes that do work, on this machine or on a cluster."""

    death: type[BaseException]
    """The exception that tells that a worker has died."""

    @property
    def count(self) -> int:
        """Return how many tasks can run at once."""

    def submit(self, work: Work) -> Any:
        """Hand work to a worker, and return its future."""

    def result(self, future: Any) -> list[Entry]:
        """Wait for a future, and return its entries."""

    def close(self) -> None:
        """Stop the work that is under way. More may still be submitted afterwards."""


class Processes:
    """Workers on this machine. They start with the first task, so a small run needs none."""

    death: type[BaseException] = BrokenProcessPool

    def __init__(self, count: int, prepare: Callable[[], object]) -> None:
        """Plan so many workers. `prepare` runs in this process while they start."""
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._prepare = prepare
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, work: Work) -> Any:
        """Hand work to a worker, starting the pool if need be, and return its future."""
        if not self._pool:
            # Forking a process that has threads, as the progress bar's, can deadlock.
            self._pool = ProcessPoolExecutor(self.count, multiprocessing.get_context("spawn"), _start_worker)
            # Unpacking `prepare` makes each worker import its modules, while this process runs it.
            for _ in range(self.count):
                self._pool.submit(id, self._prepare)
            self._prepare()
        return self._pool.submit(work)

    def result(self, future: Any) -> list[Entry]:
        """Wait for a future, and return its entries."""
        return list(future.result())

    def close(self) -> None:
        """End the workers at once. The next task starts new ones."""
        if self._pool:
            # After Ctrl-C nobody wants to wait for the blocks that are under way.
            for process in list(self._pool._processes.values()):
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(tasks: Iterable[Task], workers: Workers | None) -> Iterator[list[Entry]]:
    """Yield each task's entries in order. Only a few are held at a time, however many tasks there are.

    Without workers the tasks run in this process. A task that kills its worker is rescued.
    """
    pending = iter(tasks)
    first = list(islice(pending, 2))
    pending = chain(first, pending)
    # One task is not worth starting processes for.
    if workers is None or (len(first) < 2 and isinstance(workers, Processes)):
        yield from (task() for task in pending)
        return
    started: deque[tuple[Task, Any]] = deque()
    while True:
        room = max(workers.count * _TASKS_AHEAD - len(started), 0)
        for task in islice(pending, room):
            started.append((task, _submitted(task, workers)))
        if not started:
            return
        task, future = started.popleft()
        entries = _result(future, workers)
        if entries is None:
            # One death breaks a whole pool, so which task caused it shows only when each runs alone.
            pending = chain([waiting for waiting, _ in started], pending)
            started.clear()
            workers.close()
            entries = _run_alone(task, workers)
        yield entries


def _run_alone(task: Task, workers: Workers) -> list[Entry]:
    """Run a task with no other beside it, and rescue it if its worker dies again."""

    def attempt(work: Work) -> list[Entry] | None:
        entries = _result(_submitted(work, workers), workers)
        if entries is None:
            workers.close()
        return entries

    entries = attempt(task)
    return task.rescue(attempt) if entries is None else entries


def _submitted(work: Work, workers: Workers) -> Any:
    """Submit work and return its future, or None if a worker has died already."""
    try:
        return workers.submit(work)
    except workers.death:
        return None


def _result(future: Any, workers: Workers) -> list[Entry] | None:
    """Wait for a future and return its entries, or None if a worker has died."""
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
