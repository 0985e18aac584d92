"""Running tasks in order: in this process, in a pool of processes, or on a Dask cluster.

A worker does the shares of its task itself while other tasks are waiting, so that no points travel. Only the
last tasks of a stage hand their shares back, for the workers that would otherwise stand idle.
"""

import math
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from roofnet.batch.workers import Attempt, Outcome, Shares, Task, Work, Workers
from roofnet.io.runs.journal import Entry

# This many tasks are begun for each worker before the first of them has ended, which hides a slow one.
_TASKS_AHEAD = 4
# No task is begun while each worker has this many pieces of work, so that few shares are held at a time.
_QUEUED_A_WORKER = 2
# A single share is done by the worker that made it.
_LEAST_SHARED = 2
SMALL_TASKS_A_WORKER = 4
"""The number of tasks of a few buildings each that are worth starting a worker for."""


Finish = Callable[[list[Entry]], list[Entry]]
"""A function that a worker passes a task's entries through, to spare this process some work on them."""


class _Packed(NamedTuple):
    """`Shares` as bytes, which this process passes from one worker to another without unpacking them."""

    tasks: list[bytes]
    then: bytes


def run_all(
    tasks: Iterable[Task], workers: Workers | None, tasks_a_worker: int = 1, finish: Finish = list
) -> Iterator[list[Entry]]:
    """Yield each task's entries in order. Only a few are held at a time, however many tasks there are.

    Without workers the tasks run in this process. `tasks_a_worker` are worth starting a worker for.
    A task that kills its worker is rescued.
    """
    pending = iter(tasks)
    if workers is None:
        yield from (_carried_on(task()) for task in pending)
        return
    upcoming = deque(islice(pending, workers.count * _TASKS_AHEAD))
    begun: deque[_Progress] = deque()
    if len(upcoming) == 1 and workers.are_started_on_demand:
        # One task is not worth starting processes for, unless it turns out to have many shares.
        task = upcoming.pop()
        begun.append(_Progress(task, workers, finish, _carried_on(task(), 2 * SMALL_TASKS_A_WORKER)))
    elif upcoming:
        workers.engage(max(len(upcoming) // tasks_a_worker, 2))

    while upcoming or begun:
        count = workers.count
        queued = sum(len(progress.unfinished) for progress in begun)
        for _ in range(min(count * _TASKS_AHEAD - len(begun), count * _QUEUED_A_WORKER - queued)):
            following = list(islice(pending, 1))
            upcoming += following
            if upcoming:
                begun.append(_Progress(upcoming.popleft(), workers, finish, is_shared=not following))
        first = begun[0]
        if first.entries is not None:
            begun.popleft()
            yield first.entries
        elif first.has_died:
            # One death breaks a whole pool, so which task caused it shows only when each runs alone.
            begun.popleft()
            upcoming.extendleft(progress.task for progress in reversed(begun))
            begun.clear()
            workers.close()
            yield _run_alone(first.task, partial(_attempt, workers))
        else:
            workers.wait([future for progress in begun for future in progress.unfinished])
        for progress in begun:
            progress.advance()


class _Progress:
    """A task on its way through the workers, by steps and shares."""

    def __init__(
        self, task: Task, workers: Workers, finish: Finish, outcome: Any = None, *, is_shared: bool = True
    ) -> None:
        """Begin a task, or go on from the `outcome` of its first steps."""
        self.task = task
        self.entries: list[Entry] | None = None
        self.has_died = False
        self.unfinished: list[Any] = []
        """The futures that it was waiting for when it last advanced."""
        self._workers = workers
        self._finish = finish
        self._futures: list[Any] = []
        self._then: bytes | None = None
        if outcome is None:
            self._submit([partial(_begin, task, finish, _LEAST_SHARED if is_shared else math.inf)])
        else:
            self._go_on(outcome)

    def advance(self) -> None:
        """Hand out the next step or shares, if all that was handed out is done."""
        self.unfinished = [future for future in self.unfinished if not future.done()]
        if self.unfinished or not self._futures:
            return
        futures, self._futures = self._futures, []
        then, self._then = self._then, None
        try:
            results = [self._workers.result(future) for future in futures]
        except self._workers.death:
            self.has_died = True
            return
        if then is None:
            self._go_on(results[0])
        else:
            self._submit([partial(_join, then, results, self._finish)])

    def _go_on(self, outcome: list[Entry] | _Packed) -> None:
        """Take the outcome of a step: the task's entries, or shares to hand out."""
        if isinstance(outcome, _Packed):
            self._then = outcome.then
            self._workers.engage(len(outcome.tasks) // SMALL_TASKS_A_WORKER)
            self._submit([partial(_do_share, share) for share in outcome.tasks])
        else:
            self.entries = outcome

    def _submit(self, works: list[Work]) -> None:
        """Hand work to the workers, unless one has died already."""
        try:
            self._futures = self.unfinished = [self._workers.submit(work) for work in works]
        except self._workers.death:
            self.has_died = True


def _carried_on(outcome: Outcome, least_shared: float = math.inf) -> Any:
    """Do the rest of a task here and return its entries, or pack its shares once they are `least_shared`."""
    while isinstance(outcome, Shares):
        if len(outcome.tasks) >= least_shared:
            return _Packed([pickle.dumps(share) for share in outcome.tasks], pickle.dumps(outcome.then))
        outcome = outcome.then([item for share in outcome.tasks for item in _carried_on(share())])()
    return outcome


def _begin(task: Task, finish: Finish, least_shared: float) -> Any:
    """Do a task in a worker, until it ends or has so many shares."""
    outcome = _carried_on(task(), least_shared)
    return outcome if isinstance(outcome, _Packed) else finish(outcome)


def _do_share(share: bytes) -> bytes:
    """Do a packed share in a worker, and pack its results."""
    return pickle.dumps(_carried_on(pickle.loads(share)()))


def _join(then: bytes, results: list[bytes], finish: Finish) -> Any:
    """Go on with a task in a worker, from the packed results of its shares."""
    task = pickle.loads(then)([item for result in results for item in pickle.loads(result)])
    return _begin(task, finish, _LEAST_SHARED)


def _run_alone(task: Task, attempt: Attempt) -> list[Any]:
    """Run a task's steps and shares with no other beside them, and rescue each that kills its worker."""
    outcome: Outcome | None = attempt(task)
    if outcome is None:
        outcome = task.rescue(attempt)
    if not isinstance(outcome, Shares):
        return outcome
    results = [item for share in outcome.tasks for item in _run_alone(share, attempt)]
    return _run_alone(outcome.then(results), attempt)


def _attempt(workers: Workers, work: Work) -> Any:
    """Have a worker do some work and return the result, or None if the worker dies of it."""
    with suppress(workers.death):
        return workers.result(workers.submit(work))
    workers.close()
    return None
