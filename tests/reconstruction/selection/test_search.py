"""Tests of `roofnet.reconstruction.selection.search`."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from roofnet import ReconstructionError
from roofnet.reconstruction.selection.search import Candidate, search


@dataclass
class Made:
    """Stands in for a model."""

    cost: float
    is_valid: bool = True
    roof = SimpleNamespace(method="made")

    @property
    def roof_cost(self):
        return self.cost

    @property
    def solid(self):
        if not self.is_valid:
            raise ReconstructionError(f"the one of {self.cost} is broken")
        return SimpleNamespace(polygons=[])


def offered(built, *rows):
    def candidate(bound, model):
        return Candidate(str(bound), bound, lambda _: built.append(bound) or [model])

    return [candidate(*row) for row in rows]


def test_a_candidate_is_built_only_while_its_bound_could_win():
    best, *_ = search(offered(built := [], (6, Made(7)), (1, Made(9)), (2, Made(5))))
    assert (best.cost, built) == (5, [1, 2])


def test_an_invalid_winner_reopens_the_search():
    best, *_ = search(offered(built := [], (1, Made(2, is_valid=False)), (6, Made(7))))
    assert (best.cost, built) == (7, [1, 6])


def test_every_cause_is_told_when_nothing_is_valid():
    with pytest.raises(ReconstructionError, match="of 2 is broken; the one of 7 is broken"):
        search(offered([], (1, Made(2, is_valid=False)), (6, Made(7, is_valid=False))))
