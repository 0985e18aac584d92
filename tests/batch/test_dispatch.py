"""Tests of `roofnet.batch.dispatch`."""

from dataclasses import dataclass

import pytest

from helpers.workers import Puppets
from roofnet.batch.dispatch import run_all
from roofnet.batch.workers import Shares


@dataclass
class Echo:
    """A task that returns its numbers, and is killed by a negative one."""

    numbers: list

    def __call__(self):
        if any(number < 0 for number in self.numbers):
            raise SystemExit
        return self.numbers

    def rescue(self, attempt):
        return [0]


@dataclass
class Spread:
    """A task with a share for each of its numbers."""

    numbers: list

    def __call__(self):
        return Shares([Echo([number]) for number in self.numbers], Echo)


@pytest.mark.parametrize("seed", range(20))
def test_results_keep_their_order_and_a_death_costs_one_share(seed):
    lists = [list(range(1, size % 7)) for size in range(seed, 2 * seed + 1)]
    lists.insert(seed // 2, [1, -1, 3])
    results = list(run_all(map(Spread, lists), Puppets(1 + seed % 3, seed)))
    assert results == [[max(number, 0) for number in numbers] for numbers in lists]


def test_only_the_last_tasks_are_shared_out_and_few_shares_wait():
    workers = Puppets(2)
    assert list(run_all([Spread([1] * 10)] * 100, workers)) == [[1] * 10] * 100
    # Each of the last eight has its ten shares, and the step after them.
    assert workers.submitted == 100 + 8 * 11
    assert workers.most_queued <= 4 * 10


@pytest.mark.parametrize(
    ("tasks", "tasks_a_worker", "engaged"),
    [
        ([Spread([1] * 7)], 1, 0),
        ([Spread([1] * 20)], 1, 5),
        ([Echo([1])] * 3, 1, 3),
        ([Echo([1])] * 12, 4, 3),
        ([Echo([1])] * 1000, 4, 64),
    ],
)
def test_workers_are_engaged_by_the_work_that_there_is(tasks, tasks_a_worker, engaged):
    workers = Puppets(64)
    workers.are_started_on_demand = True
    assert list(run_all(tasks, workers, tasks_a_worker)) == [task.numbers for task in tasks]
    assert workers.engaged == engaged
