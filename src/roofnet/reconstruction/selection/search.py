"""The search for the model of lowest cost, which builds a candidate only if its bound could win."""

import logging
from collections.abc import Iterable
from typing import Protocol

from roofnet.errors import ReconstructionError
from roofnet.reconstruction.selection.model import Model

_log = logging.getLogger(__name__)


class Candidate(Protocol):
    """A method that could model the roof: a quick estimate of its cost, and the slow work of building it."""

    name: str

    def bound(self, best: Model | None) -> float:
        """Estimate the lowest `Model.roof_cost`, in m², that it could reach, given the best model so far."""

    def build(self, best: Model | None) -> list[Model]:
        """Build its models, given the best one so far, or raise ReconstructionError."""


def search(candidates: Iterable[Candidate]) -> list[Model]:
    """Return the cheapest model whose solid is valid, followed by the costlier ones that were built.

    The candidates are taken in the given order. If the winner's solid is not valid, those that were passed
    over get another chance against the next best. If none is valid, ReconstructionError gives every cause.
    """
    waiting = list(candidates)
    models: list[Model] = []
    faults: list[str] = []
    while waiting or models:
        waiting = _build_promising(waiting, models, faults)
        if not models:
            break
        winner = models.pop(0)
        try:
            winner.check()
        except ReconstructionError as error:
            _log.debug("%s failed: %s", winner.roof.method, error)
            faults.append(str(error))
        else:
            _log.debug("%s wins", winner.roof.method)
            return [winner, *models]
    raise ReconstructionError("; ".join(dict.fromkeys(faults)) if faults else "no roof was found")


def _build_promising(candidates: list[Candidate], models: list[Model], faults: list[str]) -> list[Candidate]:
    """Build each candidate that could beat the best of the models, and return those that were passed over.

    New models join `models`, which is kept sorted by cost, and the causes of failures join `faults`.
    """
    passed_over = []
    for candidate in candidates:
        best = models[0] if models else None
        try:
            if best and not _could_beat(candidate, best):
                passed_over.append(candidate)
                continue
            built = candidate.build(best)
        except ReconstructionError as error:
            _log.debug("%s failed: %s", candidate.name, error)
            faults.append(str(error))
            continue
        for model in built:
            _log.debug("%s: %s", candidate.name, model)
        models.extend(built)
        models.sort(key=lambda model: model.cost)
    return passed_over


def _could_beat(candidate: Candidate, best: Model) -> bool:
    """Tell whether a candidate's bound is under the cost of the best model."""
    bound = candidate.bound(best)
    if bound < best.roof_cost:
        return True
    _log.debug(
        "%s is not built: its bound, %.1f m², is not under %.1f", candidate.name, bound, best.roof_cost
    )
    return False
