"""A shell of a solid, as some file has it."""

from dataclasses import dataclass

from roofnet.geometry.arrays import Floats

Polygon = tuple[Floats, ...]
"""Open rings, the outer one first."""


@dataclass(eq=False)
class Shell:
    polygons: list[Polygon]
    has_open_ring: bool = False
    is_cavity: bool = False
    """If so, it belongs to the last shell before it that is none, and is turned outward."""
    lod: str | None = None
    """Solids of one building at the same level of detail must not overlap. None for a member of a set."""
