"""The one extruder: roof faces, outer walls, step walls and a floor, watertight on the output grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.contacts import near_contacts
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.tessellation import Tessellation, tessellate
from roofnet.model.building import OUTPUT_DECIMALS, OUTPUT_PRECISION
from roofnet.model.face import Attribute, Face, Surface
from roofnet.model.roof import Plane, Roof
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.solid.plan import SnappedRoof, snap_roof
from roofnet.reconstruction.solid.sides import GridVertex
from roofnet.reconstruction.solid.splitting import CORNER_MARGIN, cut_off_triangles, warping_triangles
from roofnet.reconstruction.solid.validity import ERRORS, indexed_errors, polygon_sides, volume
from roofnet.reconstruction.solid.walls import outer_wall, outline_rings, split_at_turns, step_walls

# The least height of the roof over the floor, in metres. The floor is lowered if the roof would come nearer.
_LOWEST_WALL = 0.1


@dataclass(frozen=True, eq=False)
class Solid:
    """A closed shell of semantic polygons on the output grid."""

    vertices: Ints
    """The x, y and z of each vertex, in grid units about the cloud's origin."""
    polygons: list[list[list[int]]]
    """The rings of each polygon, the outer one first, as indices into `vertices`."""
    kinds: list[Surface]
    """The kind of surface that each polygon is."""
    attributes: Sequence[Mapping[str, Attribute]] = ()
    """The attributes of the first polygons, which are the roof's. The rest have none."""

    @cached_property
    def points(self) -> Floats:
        """Return the vertices in metres."""
        return self.vertices.astype(np.float64) * OUTPUT_PRECISION

    @cached_property
    def mesh(self) -> Tessellation:
        """Return the polygons as triangles, with each polygon's warp in grid units."""
        return tessellate(self.vertices.astype(float), self.polygons)

    @property
    def volume(self) -> float:
        """Return the enclosed volume, in cubic metres."""
        return volume(self.points, self.mesh.triangles)

    @cached_property
    def outline(self) -> shapely.Polygon:
        """Return the floor in plan, in metres."""
        floor = self.polygons[self.kinds.index("GroundSurface")]
        outer, *holes = (self.points[ring, :2] for ring in floor)
        return shapely.Polygon(outer, holes)

    def errors(self) -> list[int]:
        """Return val3dity's codes for what is wrong with the solid. The list is empty if it is valid."""
        return indexed_errors(self.vertices, self.polygons, self.mesh)

    def has_margin(self) -> bool:
        """Tell whether each polygon is flat, and has each corner a centimetre from its other edges."""
        vertices = self.vertices.astype(float)
        if near_contacts(vertices, polygon_sides(self.polygons), CORNER_MARGIN):
            return False
        return not warping_triangles(vertices, self.mesh).any()

    def split_warped(self) -> "Solid":
        """Return the solid with each polygon that is not flat enough cut into pieces that are.

        The pieces keep their polygon's kind and attributes. A solid with an unsound polygon is left as it is.
        """
        vertices = self.vertices.astype(float)
        mesh = self.mesh
        is_warping = warping_triangles(vertices, mesh)
        if not is_warping.any() or not mesh.is_sound:
            return self
        pieces = [[rings] for rings in self.polygons]
        for index in set(mesh.owners[is_warping].tolist()):
            is_own = mesh.owners == index
            pieces[index] = list(cut_off_triangles(vertices, mesh.triangles[is_own], is_warping[is_own]))
        polygons = [rings for parts in pieces for rings in parts]
        kinds = [kind for kind, parts in zip(self.kinds, pieces, strict=True) for _ in parts]
        attributes = [values for values, parts in zip(self.attributes, pieces, strict=False) for _ in parts]
        solid = Solid(self.vertices, polygons, kinds, attributes)
        # What is left of a polygon may still be warped.
        return solid.split_warped() if len(kinds) > len(self.kinds) else solid

    def distances(self, points: Floats) -> Floats:
        """Return the distance of each point from the solid's surface, in metres."""
        return mesh_distances(points, self.points, self.mesh.triangles)

    def faces(self, origin: Floats, units: Units = METRES) -> tuple[Face, ...]:
        """Return the polygons as they are written: in the scan's coordinates and `units`, and rounded.

        `origin` is the place of the cloud's origin in the scan's coordinates, in metres.
        """
        world = ((self.points + origin) / units.factors).round(OUTPUT_DECIMALS)
        solid = self
        # val3dity's tolerances are in the units of the file, so in feet they are tighter.
        if units != METRES:
            written_vertices = np.rint((world - world[0]) / OUTPUT_PRECISION).astype(np.int64)
            solid = replace(self, vertices=written_vertices).split_warped()
        attributes = chain(solid.attributes, repeat({}))
        return tuple(
            Face(kind, tuple(world.take(ring, axis=0) for ring in rings), units, values)
            for kind, rings, values in zip(solid.kinds, solid.polygons, attributes, strict=False)
        )


def valid_solid(roof: Roof, ground: float) -> Solid:
    """Extrude a roof down to the height `ground`, in metres, and check the solid.

    Raises ReconstructionError if it cannot be built or is not valid.
    """
    solid = extrude(roof, ground)
    if errors := solid.errors():
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid


def extrude(roof: Roof, ground: float) -> Solid:
    """Build the solid between a roof and a level floor at the height `ground`, in metres.

    The roof is rounded to the output grid and repaired. Each straight run of its outline then gets one wall,
    and so does each edge between faces of different heights. The floor is lowered if the roof dips to it. The
    roof's polygons come first and the floor last.

    Raises ReconstructionError if the roof has no area, is in pieces, or has faces that overlap. The solid is
    not checked: `valid_solid` does that.
    """
    snapped = snap_roof(roof)
    lowest = min(height for by_face in snapped.heights.values() for height in by_face.values())
    floor = min(round(ground / OUTPUT_PRECISION), lowest - round(_LOWEST_WALL / OUTPUT_PRECISION))
    surfaces = _surfaces_of(snapped, floor)

    vertex_numbers: dict[GridVertex, int] = {}
    polygons = [
        [[vertex_numbers.setdefault(vertex, len(vertex_numbers)) for vertex in ring] for ring in rings]
        for _, rings in surfaces
    ]
    kinds = [kind for kind, _ in surfaces]
    # Roof polygons that lie on one plane get the same number.
    plane_numbers: dict[Plane, int] = {}
    attributes = [
        {"plane": plane_numbers.setdefault(roof.faces[face].plane, len(plane_numbers))}
        for face, _ in snapped.polygons
    ]
    return Solid(np.array(list(vertex_numbers)), polygons, kinds, attributes).split_warped()


def _surfaces_of(roof: SnappedRoof, floor: int) -> list[tuple[Surface, list[list[GridVertex]]]]:
    """Return the kind and rings of each roof polygon, then of each wall, and last of the floor.

    `floor` is the floor's height in grid units.
    """
    runs_by_ring = [split_at_turns(ring) for ring in outline_rings(roof)]
    surfaces: list[tuple[Surface, list[list[GridVertex]]]] = []
    for face, rings in roof.polygons:
        lifted = [[(*corner, roof.heights[corner][face]) for corner in ring] for ring in rings]
        surfaces.append(("RoofSurface", lifted))
    surfaces += [("WallSurface", [outer_wall(roof, run, floor)]) for runs in runs_by_ring for run in runs]
    surfaces += [("WallSurface", [wall]) for wall in step_walls(roof)]
    # The floor faces down, so its rings run the other way.
    floor_rings = [[(*run[0], floor) for run in reversed(runs)] for runs in runs_by_ring]
    surfaces.append(("GroundSurface", floor_rings))
    return surfaces
