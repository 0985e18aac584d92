"""The search for the model of lowest cost.

A candidate is built only while its bound could still win.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from roofnet.errors import ReconstructionError
from roofnet.reconstruction.selection.model import Model

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    name: str
    bound: float
    """The least `Model.roof_cost` that is to be expected of it."""
    build: Callable[[Model | None], Iterable["Model | Candidate"]]
    """Given the best model so far, it yields its models, or further candidates with tighter bounds."""


def search(candidates: Iterable[Candidate]) -> list[Model]:
    """The models that were built, from the cheapest that is valid on.

    Raises ReconstructionError, with every cause, if none is valid.
    """
    waiting, models, faults = list(candidates), list[Model](), list[str]()
    while waiting or models:
        waiting.sort(key=lambda candidate: candidate.bound)
        models.sort(key=lambda model: model.cost)
        to_beat = models[0].roof_cost if models else float("inf")
        is_open = bool(waiting) and (waiting[0].bound < to_beat or not models)
        name = waiting[0].name if is_open else models[0].roof.method
        try:
            if is_open:
                _build(waiting.pop(0), waiting, models)
                continue
            best = models.pop(0)
            _log.debug("%s wins, with %d surfaces", name, len(best.solid.polygons))
        except ReconstructionError as error:
            _log.debug("%s failed: %s", name, error)
            faults.append(str(error))
            continue
        for candidate in waiting:
            _log.debug(
                "%s is not built: its bound, %.1f m², is not under %.1f",
                candidate.name,
                candidate.bound,
                to_beat,
            )
        return [best, *models]
    raise ReconstructionError("; ".join(dict.fromkeys(faults)) or "no roof was found")


def _build(candidate: Candidate, waiting: list[Candidate], models: list[Model]) -> None:
    for result in candidate.build(models[0] if models else None):
        if isinstance(result, Candidate):
            waiting.append(result)
        else:
            _log.debug("%s: %s", candidate.name, result)
            models.append(result)
