"""A solid whose roof overhangs its walls: cells within them reach the floor, and the rest are slabs."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import cut
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.rings import edges, rings_of
from roofnet.model.face import Surface
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.solid.extrude import Solid, is_straight
from roofnet.reconstruction.solid.mending import Point, between
from roofnet.reconstruction.solid.plan import snap
from roofnet.reconstruction.solid.splitting import nested_rings
from roofnet.reconstruction.solid.validity import ERRORS

_Vertex = tuple[int, int, int]

# The metres by which the walls move out, and a slab's thickness in grid units, which no survey from the air
# measures. The later pairs are for where a wall or an underside just touches another edge.
_TRIES = (0, 200), (0, 230), (0.02, 200), (-0.05, 170)
# In metres. A wall that is nearer to the roof's edge stands on it.
_FLUSH = 0.03


@dataclass(frozen=True)
class _Piece:
    """Pieces that share an edge and have one kind and key become one polygon."""

    kind: Surface
    key: Any
    """A plane; or for a wall, its edge in plan."""
    sides: list[tuple[_Vertex, _Vertex]]


def typical_overhang(outline: shapely.Polygon, walls: shapely.Polygon) -> float:
    """The median distance from the roof's edge to the walls, along that part of it which overhangs."""
    places = shapely.line_interpolate_point(outline.boundary, np.arange(0, outline.length, 3 * _FLUSH))
    depths = shapely.distance(walls, places)
    return float(np.median(depths[depths > _FLUSH])) if (depths > _FLUSH).any() else 0.0


def overhanging_solid(roof: Roof, plain: Solid, walls: shapely.Polygon) -> Solid:
    """`plain` is the roof's solid with walls at its edge. Raises ReconstructionError if none is valid."""
    for shift, thickness in _TRIES:
        try:
            moved = walls.buffer(shift, join_style="mitre") if shift else walls
            solid = _joined(list(_Cells.of(_parted(roof, moved), moved, plain, thickness).pieces()), plain)
        except ReconstructionError as error:
            fault = str(error)
            continue
        if not (errors := solid.errors()):
            return solid
        fault = f"the solid with its overhang is not valid: {ERRORS[errors[0]]}"
    raise ReconstructionError(fault)


def _parted(roof: Roof, walls: shapely.Polygon) -> Roof:
    """With each face cut in two where a wall stands under it."""
    cells, outline = roof.cells, shapely.union_all(roof.plans)
    if not isinstance(outline, shapely.Polygon):
        raise ReconstructionError("the roof is in pieces")
    lines: list[Floats] = list(cells.segments[cells.others > cells.owners].reshape(-1, 2, 2))
    inner = shapely.line_merge(walls.boundary & outline.buffer(-_FLUSH, join_style="mitre"))
    lines += [_through_edge(line, outline) for line in shapely.get_parts(inner) if not line.is_empty]
    parts, _ = cut(outline, lines)
    labels = 2 * cells.locate(parts.inner_points) + shapely.contains_xy(walls, *parts.inner_points.T)
    return roof_of_cells(parts, np.maximum(labels, 0), roof.planes.repeat(2, axis=0), roof.method)


def _through_edge(line: shapely.LineString, outline: shapely.Polygon) -> Floats:
    """With each loose end carried on through the outline, by the shortest way."""
    corners = shapely.get_coordinates(line)
    if line.is_closed:
        return corners
    ways = shapely.get_coordinates(shapely.shortest_line(shapely.points(corners[[0, -1]]), outline.boundary))
    first, last = 2 * ways[1::2] - ways[::2]
    return np.vstack([first, corners, last])


@dataclass(frozen=True)
class _Cells:
    roof: Roof
    owners: dict[tuple[Point, Point], int]
    tops: dict[Point, dict[int, int]]
    is_slab: list[bool]
    floor: int
    thickness: int

    @classmethod
    def of(cls, parted: Roof, walls: shapely.Polygon, plain: Solid, thickness: int) -> Self:
        floor, plan = int(plain.vertices[:, 2].min()), snap(parted)
        is_slab = ~np.asarray(shapely.contains_xy(walls, *parted.cells.inner_points.T))
        for heights in plan.heights.values():
            for face, height in heights.items():
                is_slab[face] &= height - floor > 2 * thickness
        cells = cls(parted, plan.owners, plan.heights, is_slab.tolist(), floor, thickness)
        cells._split_crossings()
        return cells

    def span(self, point: Point, face: int) -> tuple[int, int]:
        top = self.tops[point][face]
        return top - self.thickness if self.is_slab[face] else self.floor, top

    def _split_crossings(self) -> None:
        """An edge needs a corner where a slab's underside passes the roof beside it."""
        for (a, b), upper in list(self.owners.items()):
            if self.is_slab[upper] and (lower := self.owners.get((b, a))) is not None:
                at_a, at_b = (self.span(end, upper)[0] - self.tops[end][lower] for end in (a, b))
                if (
                    at_a * at_b < 0
                    and (point := between(a, b, share := at_a / (at_a - at_b))) not in self.tops
                ):
                    height = round(self.tops[a][lower] * (1 - share) + self.tops[b][lower] * share)
                    self.tops[point] = {lower: height, upper: height + self.thickness}
                    del self.owners[a, b], self.owners[b, a]
                    self.owners.update(
                        {(a, point): upper, (point, b): upper, (b, point): lower, (point, a): lower}
                    )

    def pieces(self) -> Iterator[_Piece]:
        borders = defaultdict(list)
        for edge, face in self.owners.items():
            borders[face].append(edge)
        for face, border in borders.items():
            plane = self.roof.faces[face].plane
            under, top = (
                [((*a, self.span(a, face)[k]), (*b, self.span(b, face)[k])) for a, b in border]
                for k in (0, 1)
            )
            yield _Piece("RoofSurface", plane, top)
            under = [(b, a) for a, b in under]
            yield (
                _Piece("OuterCeilingSurface", plane, under)
                if self.is_slab[face]
                else _Piece("GroundSurface", 0, under)
            )
            for a, b in border:
                yield from self._walls(a, b, face)

    def _walls(self, a: Point, b: Point, face: int) -> Iterator[_Piece]:
        """What shows of a cell's side: over its neighbour, and under it."""
        other, bands = self.owners.get((b, a)), []
        for point in (a, b):
            low, high = self.span(point, face)
            under, over = (low, low) if other is None else self.span(point, other)
            bands.append([(min(max(low, over), high), high), (low, max(min(high, under), low))])
        for at_a, at_b in zip(*bands, strict=True):
            if at_a[0] < at_a[1] or at_b[0] < at_b[1]:
                yield _Piece(
                    "WallSurface", (a, b), list(edges(self._column(b, *at_b) + self._column(a, *at_a)[::-1]))
                )

    def _column(self, point: Point, low: int, high: int) -> list[_Vertex]:
        levels = {level for face in self.tops[point] for level in self.span(point, face)}
        return [(*point, level) for level in sorted(levels) if low <= level <= high]


def _is_coplanar(first: _Piece, second: _Piece) -> bool:
    if first.kind != second.kind or first.key == second.key or first.kind != "WallSurface":
        return (first.kind, first.key) == (second.kind, second.key)
    (a, b), (c, d) = first.key, second.key
    return is_straight(a, b, d) if b == c else a == d and is_straight(c, d, b)


def _joined(pieces: list[_Piece], plain: Solid) -> Solid:
    holders = {side: index for index, piece in enumerate(pieces) for side in piece.sides}
    pairs = [(index, holders.get((b, a), index)) for (a, b), index in holders.items()]
    # A low slab that touches no wall, as under deep eaves, would float. It is left off.
    shells = components(len(pieces), *np.transpose(pairs))
    is_held = np.isin(shells, shells[[piece.kind == "GroundSurface" for piece in pieces]])
    links = np.array([pair for pair in pairs if _is_coplanar(pieces[pair[0]], pieces[pair[1]])]).reshape(
        -1, 2
    )
    surfaces = []
    for members in groups(np.where(is_held, components(len(pieces), *links.T), -1)):
        sides = dict.fromkeys(side for index in members for side in pieces[index].sides)
        surfaces.append(
            (pieces[members[0]].kind, list(rings_of((a, b) for a, b in sides if (b, a) not in sides)))
        )
    surfaces.sort(key=lambda surface: (surface[0] != "RoofSurface", surface[0] == "GroundSurface"))
    # A vertex that only two polygons share lies on the straight edge between them.
    uses = Counter(vertex for _, rings in surfaces for ring in rings for vertex in ring)
    numbers = {vertex: number for number, vertex in enumerate(vertex for vertex in uses if uses[vertex] > 2)}
    vertices, polygons, kinds = np.array(list(numbers)), [], []
    for kind, rings in surfaces:
        corners = ([numbers[vertex] for vertex in ring if vertex in numbers] for ring in rings)
        for polygon in nested_rings([ring for ring in corners if len(ring) > 2], vertices):
            polygons.append(polygon)
            kinds.append(kind)
    # Each roof polygon keeps the attributes of the one that it was.
    places = shapely.point_on_surface(_roof_plans(Solid(vertices, polygons, kinds)))
    rows = shapely.STRtree(_roof_plans(plain)).nearest(places)
    return Solid(vertices, polygons, kinds, [plain.attributes[row] for row in rows]).split_warped()


def _roof_plans(solid: Solid) -> list[shapely.Polygon]:
    polygons = solid.polygons[: solid.kinds.count("RoofSurface")]
    return [
        shapely.Polygon(solid.points[outer, :2], [solid.points[hole, :2] for hole in holes])
        for outer, *holes in polygons
    ]
