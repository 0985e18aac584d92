"""Rings as sequences of corners of any kind."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

_Corner = TypeVar("_Corner", bound=Hashable)


def edges(ring: Sequence[_Corner]) -> Iterator[tuple[_Corner, _Corner]]:
    return zip(ring, [*ring[1:], *ring[:1]], strict=True)


def rings_of(links: Iterable[tuple[_Corner, _Corner]]) -> Iterator[list[_Corner]]:
    """Directed edges joined end to start. A chain that breaks off ends there."""
    following = dict(links)
    while following:
        ring = [next(iter(following))]
        while (corner := following.pop(ring[-1], ring[0])) != ring[0]:
            ring.append(corner)
        yield ring
