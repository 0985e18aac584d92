"""A building of several solids, of which some may fail."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from roofnet.errors import ReconstructionError
from roofnet.model.building import Building

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)


def try_each(
    work: Callable[[_Item], _Result], items: Iterable[_Item], faults: list[ReconstructionError]
) -> list[_Result]:
    """Do the work on each item, and return the results. An item that fails adds its error to `faults`."""
    results = []
    for item in items:
        try:
            results.append(work(item))
        except ReconstructionError as error:
            _log.debug("a part of the footprint failed: %s", error)
            faults.append(error)
    return results


def join_parts(buildings: Sequence[Building], faults: Sequence[ReconstructionError] = ()) -> Building:
    """Return the first building, with all the others as its parts. It is `ok` only if they all are.

    `faults` are the errors of the parts that failed. If no part is left, the first of them is raised.
    """
    if not buildings:
        raise faults[0] if faults else ReconstructionError("the footprint has no area")
    solids = [replace(part, parts=()) for whole in buildings for part in (whole, *whole.parts)]
    first, *parts = solids
    attributes = dict(first.attributes)
    if faults:
        attributes["parts_failed"] = len(faults)
    flagged = [part for part in parts if part.status != "ok"]
    if first.status == "ok" and flagged:
        attributes["status"] = "poor_fit"
        attributes["reason"] = f"in a part, {flagged[0].attributes['reason']}"
    return replace(first, attributes=attributes, parts=tuple(parts))
