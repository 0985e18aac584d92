"""The surfaces that show of a roof whose faces are columns down to the floor, or slabs that hang free."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely

from roofnet.geometry.rings import edges
from roofnet.model.face import Surface
from roofnet.model.roof import Roof
from roofnet.reconstruction.solid.heights import CornerHeights
from roofnet.reconstruction.solid.plan import snap_roof
from roofnet.reconstruction.solid.sides import GridEdge, GridPoint, GridVertex, interpolate

_Span = tuple[int, int]
"""A lower and an upper height, in grid units."""


@dataclass(frozen=True)
class SurfacePiece:
    """A flat part of a solid's surface. Pieces that share an edge, a kind and a plane become one polygon."""

    kind: Surface
    support: Any
    """What it lies on: the `Plane` of a roof or underside, a wall's edge in plan, or None for the floor."""
    sides: list[tuple[GridVertex, GridVertex]]
    """The directed edges round it, in any order."""


@dataclass(frozen=True)
class SlabbedRoof:
    """A roof on the output grid, each of whose faces is the top of a slab or of a column on the floor."""

    roof: Roof
    owners: dict[GridEdge, int]
    """The face to the left of each directed edge."""
    tops: CornerHeights
    """The height of each face at each of its corners."""
    is_slab: list[bool]
    """Whether each face is the top of a slab."""
    floor: int
    """The height of the floor, in grid units."""
    thickness: int
    """The vertical thickness of a slab, in grid units."""

    @classmethod
    def build(cls, roof: Roof, walls: shapely.Polygon, floor: int, thickness: int) -> Self:
        """Snap a roof to the grid, and make a slab of each face outside `walls` that clears the floor.

        `walls` is their plan in metres, and no face may cross it. `floor` and `thickness` are in grid units.
        """
        snapped = snap_roof(roof)
        is_slab = ~np.asarray(shapely.contains_xy(walls, *roof.cells.inner_points.T))
        for heights in snapped.heights.values():
            for face, height in heights.items():
                is_slab[face] &= height - floor > 2 * thickness
        slabbed = cls(roof, snapped.owners, snapped.heights, is_slab.tolist(), floor, thickness)
        slabbed._split_crossings()
        return slabbed

    def pieces(self) -> Iterator[SurfacePiece]:
        """Yield the top and the underside of each face, and what shows of its sides."""
        face_edges = defaultdict(list)
        for edge, face in self.owners.items():
            face_edges[face].append(edge)
        for face, boundary in face_edges.items():
            top = []
            underside = []
            for start, end in boundary:
                start_bottom, start_top = self._span(start, face)
                end_bottom, end_top = self._span(end, face)
                top.append(((*start, start_top), (*end, end_top)))
                underside.append(((*end, end_bottom), (*start, start_bottom)))
            plane = self.roof.faces[face].plane
            yield SurfacePiece("RoofSurface", plane, top)
            if self.is_slab[face]:
                yield SurfacePiece("OuterCeilingSurface", plane, underside)
            else:
                yield SurfacePiece("GroundSurface", None, underside)
            for start, end in boundary:
                yield from self._wall_pieces(start, end, face)

    def _span(self, corner: GridPoint, face: int) -> _Span:
        """Return the heights of the bottom and the top of a face's slab or column, at one of its corners."""
        top = self.tops[corner][face]
        bottom = top - self.thickness if self.is_slab[face] else self.floor
        return bottom, top

    def _split_crossings(self) -> None:
        """Put a corner into each edge where a slab's underside passes through the roof beside it."""
        for (start, end), slab in list(self.owners.items()):
            neighbour = self.owners.get((end, start))
            if neighbour is None or not self.is_slab[slab]:
                continue
            gap_at_start = self._span(start, slab)[0] - self.tops[start][neighbour]
            gap_at_end = self._span(end, slab)[0] - self.tops[end][neighbour]
            if gap_at_start * gap_at_end >= 0:
                continue
            share = gap_at_start / (gap_at_start - gap_at_end)
            crossing = interpolate(start, end, share)
            if crossing in self.tops:
                continue
            height = round(self.tops[start][neighbour] * (1 - share) + self.tops[end][neighbour] * share)
            self.tops[crossing] = {neighbour: height, slab: height + self.thickness}
            del self.owners[start, end]
            del self.owners[end, start]
            self.owners[start, crossing] = slab
            self.owners[crossing, end] = slab
            self.owners[end, crossing] = neighbour
            self.owners[crossing, start] = neighbour

    def _wall_pieces(self, start: GridPoint, end: GridPoint, face: int) -> Iterator[SurfacePiece]:
        """Yield what shows of a face's side along one edge: a piece over its neighbour, and one under it."""
        neighbour = self.owners.get((end, start))
        spans_at_start = self._exposed_spans(start, face, neighbour)
        spans_at_end = self._exposed_spans(end, face, neighbour)
        for at_start, at_end in zip(spans_at_start, spans_at_end, strict=True):
            if at_start[0] < at_start[1] or at_end[0] < at_end[1]:
                ring = self._vertical_edge(end, *at_end) + self._vertical_edge(start, *at_start)[::-1]
                yield SurfacePiece("WallSurface", (start, end), list(edges(ring)))

    def _exposed_spans(self, corner: GridPoint, face: int, neighbour: int | None) -> tuple[_Span, _Span]:
        """Return the parts of a face's span at a corner that lie over its neighbour's, and under it.

        Either may have no height. Without a neighbour, the whole span counts as lying over.
        """
        bottom, top = self._span(corner, face)
        if neighbour is None:
            return (bottom, top), (bottom, bottom)
        neighbour_bottom, neighbour_top = self._span(corner, neighbour)
        over = min(max(bottom, neighbour_top), top), top
        under = bottom, max(min(top, neighbour_bottom), bottom)
        return over, under

    def _vertical_edge(self, corner: GridPoint, low: int, high: int) -> list[GridVertex]:
        """Return a vertex over a corner at each bottom or top of a face, upward from `low` to `high`."""
        heights = {height for face in self.tops[corner] for height in self._span(corner, face)}
        return [(*corner, height) for height in sorted(heights) if low <= height <= high]
