"""A solid whose roof overhangs its walls: faces within them reach the floor, and the rest are slabs."""

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import cut
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.rings import rings_of
from roofnet.model.face import Surface
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.solid.extrude import Solid
from roofnet.reconstruction.solid.polygons import assemble_polygons, drop_straight_vertices
from roofnet.reconstruction.solid.sides import GridVertex
from roofnet.reconstruction.solid.slabs import SlabbedRoof, SurfacePiece
from roofnet.reconstruction.solid.validity import ERRORS
from roofnet.reconstruction.solid.walls import is_straight

# Each attempt has the metres by which the walls move out, and a slab's thickness in grid units, which no
# survey from the air measures. The later ones are for where a wall or an underside just touches another edge.
_ATTEMPTS = (0, 200), (0, 230), (0.02, 200), (-0.05, 170)
# A wall that is nearer than this many metres to the roof's edge stands on that edge.
_LEAST_OVERHANG = 0.03


def typical_overhang(outline: shapely.Polygon, walls: shapely.Polygon) -> float:
    """Return the median distance, in metres, from the overhanging part of a roof's outline to its walls.

    It is zero if no part overhangs.
    """
    stations = np.arange(0, outline.length, 3 * _LEAST_OVERHANG)
    samples = shapely.line_interpolate_point(outline.boundary, stations)
    depths = shapely.distance(walls, samples)
    overhangs = depths[depths > _LEAST_OVERHANG]
    if not len(overhangs):
        return 0.0
    return float(np.median(overhangs))


def overhanging_solid(roof: Roof, plain: Solid, walls: shapely.Polygon) -> Solid:
    """Build the solid of level 2.3, whose roof reaches beyond the plan of its `walls`.

    The roof's faces are cut along the walls. Those inside are extruded to the floor, and those outside become
    thin slabs. What shows of them all is joined into polygons. `plain` is the same roof's solid with walls at
    its edge, and gives the floor's height and the roof polygons' attributes.

    Raises ReconstructionError if no attempt gives a valid solid.
    """
    floor = int(plain.vertices[:, 2].min())
    for shift, thickness in _ATTEMPTS:
        moved_walls = walls.buffer(shift, join_style="mitre") if shift else walls
        try:
            cut_roof = _cut_along_walls(roof, moved_walls)
            slabbed = SlabbedRoof.build(cut_roof, moved_walls, floor, thickness)
            solid = _solid_of_pieces(list(slabbed.pieces()), plain)
        except ReconstructionError as error:
            fault = str(error)
            continue
        errors = solid.errors()
        if not errors:
            return solid
        fault = f"the solid with its overhang is not valid: {ERRORS[errors[0]]}"
    raise ReconstructionError(fault)


def _cut_along_walls(roof: Roof, walls: shapely.Polygon) -> Roof:
    """Return the roof with each face cut in two where a wall stands under it."""
    outline = shapely.union_all(roof.plans)
    if not isinstance(outline, shapely.Polygon):
        raise ReconstructionError("the roof is in pieces")
    cells = roof.cells
    inner_edges = cells.segments[cells.others > cells.owners]
    lines: list[Floats] = list(inner_edges.reshape(-1, 2, 2))
    interior = outline.buffer(-_LEAST_OVERHANG, join_style="mitre")
    wall_lines = shapely.get_parts(shapely.line_merge(walls.boundary & interior))
    lines += [_extend_through_outline(line, outline) for line in wall_lines if not line.is_empty]
    parts, _ = cut(outline, lines)
    # Each face gives two labels on its plane: an even one outside the walls, and an odd one inside.
    faces = cells.locate(parts.inner_points)
    is_inside = shapely.contains_xy(walls, *parts.inner_points.T)
    labels = np.maximum(2 * faces + is_inside, 0)
    return roof_of_cells(parts, labels, roof.planes.repeat(2, axis=0), roof.method)


def _extend_through_outline(line: shapely.LineString, outline: shapely.Polygon) -> Floats:
    """Return a line's corners, with each loose end carried on through the outline by the shortest way."""
    corners = shapely.get_coordinates(line)
    if line.is_closed:
        return corners
    ends = shapely.points(corners[[0, -1]])
    shortest_lines = shapely.get_coordinates(shapely.shortest_line(ends, outline.boundary))
    on_line = shortest_lines[::2]
    on_outline = shortest_lines[1::2]
    # Each new end is as far outside the outline as the old one is inside.
    first, last = 2 * on_outline - on_line
    return np.vstack([first, corners, last])


def _solid_of_pieces(pieces: list[SurfacePiece], plain: Solid) -> Solid:
    """Join pieces into a solid. Each roof polygon takes the attributes of the one in `plain` that it was."""
    surfaces = _merge_pieces(pieces)
    # The roof comes first and the floor last, as in every solid.
    surfaces.sort(key=lambda surface: (surface[0] != "RoofSurface", surface[0] == "GroundSurface"))
    numbers: dict[GridVertex, int] = {}
    indexed = [
        [[numbers.setdefault(vertex, len(numbers)) for vertex in ring] for ring in rings]
        for rings in drop_straight_vertices([rings for _, rings in surfaces])
    ]
    vertices = np.array(list(numbers))
    polygons, kinds = assemble_polygons(indexed, [kind for kind, _ in surfaces], vertices)

    inner_points = shapely.point_on_surface(_roof_plans(Solid(vertices, polygons, kinds)))
    originals = shapely.STRtree(_roof_plans(plain)).nearest(inner_points)
    attributes = [plain.attributes[original] for original in originals]
    return Solid(vertices, polygons, kinds, attributes).split_warped()


def _merge_pieces(pieces: list[SurfacePiece]) -> list[tuple[Surface, list[list[GridVertex]]]]:
    """Merge the pieces that adjoin on one plane, and return the kind and the rings of each merged surface.

    A low slab that touches no wall, as under deep eaves, would float. It is left off.
    """
    piece_by_side = {side: index for index, piece in enumerate(pieces) for side in piece.sides}
    adjoining = [
        (index, piece_by_side.get((end, start), index)) for (start, end), index in piece_by_side.items()
    ]
    shells = components(len(pieces), *np.transpose(adjoining))
    is_floor = [piece.kind == "GroundSurface" for piece in pieces]
    is_grounded = np.isin(shells, shells[is_floor])

    coplanar = [
        (first, second) for first, second in adjoining if _is_one_surface(pieces[first], pieces[second])
    ]
    labels = components(len(pieces), *np.array(coplanar).reshape(-1, 2).T)
    surfaces = []
    for members in groups(np.where(is_grounded, labels, -1)):
        sides = dict.fromkeys(side for index in members for side in pieces[index].sides)
        boundary = ((start, end) for start, end in sides if (end, start) not in sides)
        surfaces.append((pieces[members[0]].kind, list(rings_of(boundary))))
    return surfaces


def _is_one_surface(first: SurfacePiece, second: SurfacePiece) -> bool:
    """Tell whether two adjoining pieces are of one kind and lie on one plane."""
    if first.kind != second.kind:
        return False
    if first.support == second.support:
        return True
    if first.kind != "WallSurface":
        return False
    # Walls on different edges are one if either edge carries the other straight on.
    first_start, first_end = first.support
    second_start, second_end = second.support
    if first_end == second_start:
        return is_straight(first_start, first_end, second_end)
    return second_end == first_start and is_straight(second_start, second_end, first_end)


def _roof_plans(solid: Solid) -> list[shapely.Polygon]:
    """Return each of a solid's roof polygons in plan, in metres."""
    roof_polygons = solid.polygons[: solid.kinds.count("RoofSurface")]
    return [
        shapely.Polygon(solid.points[outer, :2], [solid.points[hole, :2] for hole in holes])
        for outer, *holes in roof_polygons
    ]
