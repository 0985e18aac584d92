"""The one extruder: roof faces, outer walls, step walls and a floor, watertight on the output grid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.contacts import near_contacts
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.rings import rings_of, twice_area
from roofnet.geometry.tessellation import Tessellation, tessellate
from roofnet.model.building import GRID, GRID_DECIMALS
from roofnet.model.face import Attribute, Face, Surface
from roofnet.model.roof import Plane, Roof
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.solid.mending import Point
from roofnet.reconstruction.solid.plan import Plan, snap
from roofnet.reconstruction.solid.splitting import MARGIN, cut_off, spoiling_triangles
from roofnet.reconstruction.solid.validity import ERRORS, indexed_errors, sides, volume

_Vertex = tuple[int, int, int]

# In metres. The floor is lowered if the roof would come nearer to it.
_LOWEST_WALL = 0.1
# In grid units. Corners this near to a straight line stand on one wall.
_STRAIGHT = 2.0


@dataclass(frozen=True, eq=False)
class Solid:
    """Polygons as rings of indices into `vertices`, which are in grid units about the cloud's origin."""

    vertices: Ints
    polygons: list[list[list[int]]]
    kinds: list[Surface]
    attributes: Sequence[Mapping[str, Attribute]] = ()
    """Of the first polygons, which are the roof's. The rest have none."""

    @cached_property
    def points(self) -> Floats:
        """The vertices in metres."""
        return self.vertices.astype(np.float64) * GRID

    @cached_property
    def mesh(self) -> Tessellation:
        return tessellate(self.vertices.astype(float), self.polygons)

    @property
    def volume(self) -> float:
        return volume(self.points, self.mesh.triangles)

    def errors(self) -> list[int]:
        """In val3dity's codes. Empty if valid."""
        return indexed_errors(self.vertices, self.polygons, self.mesh)

    def has_margin(self) -> bool:
        """Whether its polygons are flat, with each corner a centimetre from their other edges."""
        vertices = self.vertices.astype(float)
        return not (
            near_contacts(vertices, sides(self.polygons), MARGIN)
            or spoiling_triangles(vertices, self.mesh).any()
        )

    def split_warped(self) -> "Solid":
        """With each polygon that is not flat enough in pieces that are."""
        vertices, mesh = self.vertices.astype(float), self.mesh
        spoils = spoiling_triangles(vertices, mesh)
        if not spoils.any() or not mesh.is_sound:
            return self
        pieces = [[rings] for rings in self.polygons]
        for index in set(mesh.owners[spoils].tolist()):
            rows = mesh.owners == index
            pieces[index] = list(cut_off(vertices, mesh.triangles[rows], spoils[rows]))
        kinds = [kind for kind, parts in zip(self.kinds, pieces, strict=True) for _ in parts]
        attributes = [values for values, parts in zip(self.attributes, pieces, strict=False) for _ in parts]
        solid = Solid(self.vertices, [rings for parts in pieces for rings in parts], kinds, attributes)
        return solid.split_warped() if len(kinds) > len(self.kinds) else solid

    def distances(self, points: Floats) -> Floats:
        return mesh_distances(points, self.points, self.mesh.triangles)

    @cached_property
    def outline(self) -> shapely.Polygon:
        """Of the floor."""
        outer, *holes = (self.points[ring, :2] for ring in self.polygons[self.kinds.index("GroundSurface")])
        return shapely.Polygon(outer, holes)

    def faces(self, origin: Floats, units: Units = METRES) -> tuple[Face, ...]:
        world = ((self.points + origin) / units.factors).round(GRID_DECIMALS)
        solid = self
        # val3dity's tolerances are in the units of the file, so in feet they are tighter.
        if units != METRES:
            solid = replace(self, vertices=np.rint((world - world[0]) / GRID).astype(np.int64)).split_warped()
        surfaces = zip(solid.kinds, solid.polygons, chain(solid.attributes, repeat({})), strict=False)
        return tuple(
            Face(kind, tuple(world.take(ring, axis=0) for ring in rings), units, values)
            for kind, rings, values in surfaces
        )


def valid_solid(roof: Roof, ground: float) -> Solid:
    """Raises ReconstructionError if it is not valid."""
    solid = extrude(roof, ground)
    if errors := solid.errors():
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid


def extrude(roof: Roof, ground: float) -> Solid:
    plan = snap(roof)
    lowest = min(height for by_face in plan.heights.values() for height in by_face.values())
    floor = min(round(ground / GRID), lowest - round(_LOWEST_WALL / GRID))
    outlines = [_straight_runs(ring) for ring in _boundary_rings(plan)]

    surfaces: list[tuple[Surface, list[list[_Vertex]]]] = [
        ("RoofSurface", [[(*point, plan.heights[point][face]) for point in ring] for ring in rings])
        for face, rings in plan.polygons
    ]
    surfaces += [("WallSurface", [_outer_wall(plan, run, floor)]) for runs in outlines for run in runs]
    surfaces += [("WallSurface", [wall]) for wall in _step_walls(plan)]
    surfaces.append(("GroundSurface", [[(*run[0], floor) for run in reversed(runs)] for runs in outlines]))

    numbers: dict[_Vertex, int] = {}
    polygons = [
        [[numbers.setdefault(vertex, len(numbers)) for vertex in ring] for ring in rings]
        for _, rings in surfaces
    ]
    seen: dict[Plane, int] = {}
    planes = [{"plane": seen.setdefault(roof.faces[face].plane, len(seen))} for face, _ in plan.polygons]
    return Solid(np.array(list(numbers)), polygons, [kind for kind, _ in surfaces], planes).split_warped()


def _boundary_rings(plan: Plan) -> list[list[Point]]:
    """The outline, then its courtyards."""
    boundary = [(a, b) for a, b in plan.owners if (b, a) not in plan.owners]
    rings = list(rings_of(boundary))
    outer = [ring for ring in rings if twice_area(ring) > 0]
    if len(outer) != 1:
        raise ReconstructionError(f"the roof is in {len(outer)} pieces")
    return outer + [ring for ring in rings if ring is not outer[0]]


def _straight_runs(ring: list[Point]) -> list[list[Point]]:
    """A ring cut at its corners, so that a gable end is one wall."""
    sharpest = max(range(len(ring)), key=lambda i: _offset(ring[i], ring[i - 1], ring[(i + 1) % len(ring)]))
    runs = [[ring[sharpest]]]
    for point in ring[sharpest + 1 :] + ring[: sharpest + 1]:
        run = runs[-1]
        if all(is_straight(run[0], between, point) for between in run[1:]):
            run.append(point)
        else:
            runs.append([run[-1], point])
    return runs


def is_straight(start: Point, middle: Point, end: Point) -> bool:
    return _offset(middle, start, end) <= _STRAIGHT


def _offset(point: Point, start: Point, end: Point) -> float:
    """The distance of a point from the line through two others."""
    twice_area = (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])
    return abs(twice_area) / math.dist(start, end) if start != end else math.inf


def _column(plan: Plan, point: Point, start: int, end: int) -> list[_Vertex]:
    """A vertical edge, with a vertex at every height where a face ends on it."""
    if len(plan.heights[point]) == 1:
        return [(*point, start), (*point, end)] if start != end else [(*point, start)]
    between = {z for z in plan.heights[point].values() if min(start, end) < z < max(start, end)}
    return [(*point, z) for z in sorted({start, end} | between, reverse=end < start)]


def _outer_wall(plan: Plan, run: list[Point], floor: int) -> list[_Vertex]:
    """Up at the run's end, back along the roof's edge, and down at its start."""
    wall, height = [], floor
    for index in range(len(run) - 1, 0, -1):
        a, b = run[index - 1], run[index]
        face = plan.owners[a, b]
        wall += _column(plan, b, height, plan.heights[b][face])
        height = plan.heights[a][face]
    return wall + _column(plan, run[0], height, floor)


def _step_walls(plan: Plan) -> Iterator[list[_Vertex]]:
    for (a, b), upper in plan.owners.items():
        lower = plan.owners.get((b, a))
        at_a, at_b = plan.heights[a], plan.heights[b]
        if lower is not None and at_a[upper] + at_b[upper] > at_a[lower] + at_b[lower]:
            yield _column(plan, b, at_b[lower], at_b[upper]) + _column(plan, a, at_a[upper], at_a[lower])
