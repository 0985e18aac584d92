"""A shell of a solid, as some file has it."""

from dataclasses import dataclass

from roofnet.geometry.arrays import Floats

Polygon = tuple[Floats, ...]
"""A polygon as (k, 3) rings that do not repeat their first corner, the outer one first."""


@dataclass(eq=False)
class Shell:
    """One surface of a solid, as it was read from a city model to be validated."""

    polygons: list[Polygon]
    """The polygons that should close it."""
    has_open_ring: bool = False
    """Whether the file left a ring unclosed, though its format asks for the first corner to be repeated."""
    is_cavity: bool = False
    """Whether it is an inner shell. If so, it belongs to the last outer shell, and is turned outward."""
    lod: str | None = None
    """Its level of detail, at which one building's solids must not overlap. A member of a set has None."""
