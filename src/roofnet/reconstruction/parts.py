"""A building of several solids, of which some may fail."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from roofnet.errors import ReconstructionError
from roofnet.model.building import Building

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)


def attempts(
    work: Callable[[_Item], _Result], items: Iterable[_Item], faults: list[ReconstructionError]
) -> Iterator[_Result]:
    """The results of the items that do not fail. The others add to `faults`."""
    for item in items:
        try:
            yield work(item)
        except ReconstructionError as error:
            _log.debug("a part of the footprint failed: %s", error)
            faults.append(error)


def with_parts(buildings: Sequence[Building], faults: Sequence[ReconstructionError] = ()) -> Building:
    """The first, with the others as its parts. It is `ok` only if they all are."""
    if not buildings:
        raise faults[0] if faults else ReconstructionError("the footprint has no area")
    first, *parts = (replace(part, parts=()) for whole in buildings for part in (whole, *whole.parts))
    attributes = {**first.attributes, **({"parts_failed": len(faults)} if faults else {})}
    if first.status == "ok" and (bad := next((part for part in parts if part.status != "ok"), None)):
        attributes |= {"status": "poor_fit", "reason": f"in a part, {bad.attributes['reason']}"}
    return replace(first, attributes=attributes, parts=tuple(parts))
