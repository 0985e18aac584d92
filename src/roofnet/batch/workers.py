"""Tasks, and the processes that run them."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, Protocol

from roofnet.io.runs.journal import Entry

# Windows cannot wait for more processes than this.
_MOST_ON_WINDOWS = 61
DIED = "its worker process died, perhaps for lack of memory"

Work = Callable[[], Any]
"""A function that a worker can be sent. It never returns None."""
Attempt = Callable[[Work], Any]
"""A function that has a worker do some work, and gives the result, or None if the worker dies of it."""


class Task(Protocol):
    """A piece of a run that can be sent to a worker. Those of a stage are small, and read the files."""

    def __call__(self) -> "Outcome":
        """Do the work, or the first step of it."""

    def rescue(self, attempt: Attempt) -> "Outcome":
        """Do the work in pieces, each through `attempt`, since the whole of it has killed a worker."""


@dataclass(frozen=True)
class Shares:
    """The rest of a task: smaller tasks that may run side by side, and then one that takes their results."""

    tasks: Sequence[Task]
    """Each returns a list."""
    then: Callable[[list[Any]], Task]
    """A function that makes the next task from those lists, joined in order."""


Outcome = list[Any] | Shares
"""What a task gives. A task of a stage must end with its entries for the journal."""
Stage = Callable[[str, Sequence[Task]], Iterable[list[Entry]]]
"""A function that runs the tasks of a named stage through the journal, and gives their results in order."""


class Workers(Protocol):
    """Other processes that do work, on this machine or on a cluster."""

    death: type[BaseException]
    """The exception that tells that a worker has died."""
    are_started_on_demand: bool
    """Whether work has to wait for them to start."""

    @property
    def count(self) -> int:
        """Return how many tasks can run at once."""

    def engage(self, count: int) -> None:
        """Take note that there is work enough for so many workers."""

    def submit(self, work: Work) -> Any:
        """Hand work to a worker, and return its future."""

    def wait(self, futures: Collection[Any]) -> None:
        """Wait until one of some futures is done."""

    def result(self, future: Any) -> Any:
        """Wait for a future, and return its result."""

    def close(self) -> None:
        """Stop the work that is under way. More may still be submitted afterwards."""


class Processes:
    """Workers on this machine. Each takes seconds to start, so only those start that there is work for."""

    death: type[BaseException] = BrokenProcessPool
    are_started_on_demand = True

    def __init__(self, count: int, prepare: Callable[[], object]) -> None:
        """Allow so many workers. `prepare` runs in this process while the first ones start."""
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._prepare = prepare
        self._engaged = 1
        self._pool: Any = None

    def engage(self, count: int) -> None:
        """Have at least so many workers from the next task on, as far as they are allowed."""
        self._engaged = min(max(count, self._engaged), self.count)

    def submit(self, work: Work) -> Any:
        """Hand work to a worker, starting those that are engaged if need be, and return its future."""
        is_new = not self._pool
        if is_new:
            # Forking a process that has threads, as the progress bar's, can deadlock.
            self._pool = ProcessPoolExecutor(self.count, multiprocessing.get_context("spawn"), _start_worker)
        # Left to itself, a pool starts a process for each task that has to wait.
        self._pool._max_workers = self._engaged
        while len(self._pool._processes) < self._engaged:
            # Unpacking `prepare` makes a worker import its modules, while this process runs it.
            self._pool.submit(id, self._prepare)
        if is_new:
            self._prepare()
        return self._pool.submit(work)

    def wait(self, futures: Collection[Any]) -> None:
        """Wait until one of some futures is done."""
        wait(futures, return_when=FIRST_COMPLETED)

    def result(self, future: Any) -> Any:
        """Wait for a future, and return its result."""
        return future.result()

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


def _start_worker() -> None:
    """Leave Ctrl-C to the main process, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
