"""Tests of `roofnet.reconstruction.selection.search`."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from roofnet import ReconstructionError
from roofnet.reconstruction.selection.search import search


@dataclass
class Made:
    """Stands in for a model."""

    cost: float
    is_valid: bool = True
    roof = SimpleNamespace(method="made")

    @property
    def roof_cost(self):
        return self.cost

    def check(self):
        if not self.is_valid:
            raise ReconstructionError(f"the one of {self.cost} is broken")


def offered(built, *rows):
    """Make a candidate of each bound and model, which notes its bound in `built` when it is built."""

    def candidate(bound, model):
        def build(best):
            built.append(bound)
            return [model]

        return SimpleNamespace(name=str(bound), bound=lambda best: bound, build=build)

    return [candidate(*row) for row in rows]


def test_a_candidate_is_built_only_if_its_bound_could_win():
    best, *_ = search(offered(built := [], (1, Made(9)), (2, Made(5)), (6, Made(7)), (4, Made(8))))
    assert (best.cost, built) == (5, [1, 2, 4])


def test_an_invalid_winner_reopens_the_search():
    best, *_ = search(offered(built := [], (1, Made(2, is_valid=False)), (6, Made(7))))
    assert (best.cost, built) == (7, [1, 6])


def test_every_cause_is_told_when_nothing_is_valid():
    with pytest.raises(ReconstructionError, match="of 2 is broken; the one of 7 is broken"):
        search(offered([], (1, Made(2, is_valid=False)), (6, Made(7, is_valid=False))))
