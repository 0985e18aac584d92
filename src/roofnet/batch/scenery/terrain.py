"""The three stages of the terrain: each block's ground, then its TIN, then the curves round its buildings.

Each reads what the stage before has left on the shelf for the block and for its neighbours.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.reading import block_box, widened
from roofnet.batch.scenery.site import Key, Site, keys_in
from roofnet.geometry.arrays import Floats
from roofnet.io.points.tiles import box_of
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.journal import Entry
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.scene.records import BLOCK, GROUND
from roofnet.scenery.cutting import Surface, clipped, indexed
from roofnet.scenery.ground import GROUND_MARGIN, NODE_COUNT, NODE_SPACING, block_ground, node_places
from roofnet.scenery.tin import FLOOR_REACH, Floor, block_tin, side_vertices

# The terrain reaches this many metres past the outermost points, and its edge is straightened by as much.
_FRINGE = 0.5
# Where a building stands out of that, the terrain reaches this many metres past its walls.
_LEDGE = 0.05


def floor_faces(part: Building) -> list[Face]:
    """Return the faces that a building stands on, without those of its further parts."""
    return [face for face in part.faces if face.kind == "GroundSurface"]


def floors_of(building: Building) -> Iterator[tuple[Key, Floor]]:
    """Yield each floor of a building and its parts, in metres, once for each block whose TIN it bears on."""
    for part in (building, *building.parts):
        for face in floor_faces(part):
            outer, *holes = (ring * face._units.factors for ring in face.rings)
            plan = shapely.Polygon(outer[:, :2], [hole[:, :2] for hole in holes])
            for key in keys_in(widened(plan.bounds, 2 * FLOOR_REACH)):
                yield key, Floor(plan, float(outer[:, 2].max()))


def save_ground(site: Site) -> Entry:
    """Save the block's ground, and if it has any points, the hull of all that are in and round it."""
    window = site.scene.read_window(site.box)
    from_middle = np.abs(window.points - site.corner - BLOCK / 2)[:, :2].max(axis=1)
    points = _with_dem(site, window.points[window.kinds == GROUND] - site.corner)
    ground = block_ground(points)
    if ground is None:
        # Where no ground was seen, the floors are all that is known of it.
        floors = [
            shapely.force_3d(floor.plan.segmentize(GROUND_MARGIN), floor.height) for floor in site.floors()
        ]
        ground = block_ground(shapely.get_coordinates(floors, include_z=True) - site.corner)
    if ground is not None:
        is_near = (from_middle < BLOCK / 2 + GROUND_MARGIN) & (from_middle < BLOCK / 2).any()
        hull = _hull_of(window.points[is_near])
        site.shelf.save("ground", site.key, hull=hull, shift=window.strip_offset / 2, **ground._asdict())
    return {}


def _with_dem(site: Site, points: Floats) -> Floats:
    """Return the DEM's nodes, and those ground points where it has no data, in metres from the corner."""
    dem = site.scene.job.dem
    if not dem:
        return points
    frame = site.scene.frame
    nodes = node_places()
    places = (np.concatenate([nodes, points[:, :2]]) + site.corner[:2]) / frame.units.across
    heights = open_dem(dem).heights_at(places, frame.name, frame.units, is_blended=True) * frame.units.up
    at_nodes, at_points = np.split(heights, [len(nodes)])
    return np.concatenate(
        [np.column_stack([nodes, at_nodes])[np.isfinite(at_nodes)], points[np.isnan(at_points)]]
    )


def _hull_of(points: Floats) -> Floats:
    """Return the (n, 2) corners of a simple convex outline round points."""
    if len(points) < 2:
        return np.empty((0, 2))
    hull = shapely.convex_hull(shapely.linestrings(points[:, :2]))
    assert isinstance(hull, BaseGeometry)
    outline = hull.buffer(_FRINGE, join_style="mitre", mitre_limit=1.5).normalize().simplify(_FRINGE)
    return shapely.get_coordinates(outline).round(2)


def make_tin(site: Site) -> Entry:
    """Save the block's TIN in the points' own units, cut back to the area that was surveyed and is wanted."""
    keys = keys_in(widened(site.box, BLOCK / 2))
    loaded = {key: site.shelf.load("ground", key, "heights", "hull") for key in keys}
    neighbours = {key: arrays for key, arrays in loaded.items() if arrays}
    own = site.shelf.load("ground", site.key, "samples", "shift")
    if own is None:
        return {}
    tolerance = site.scene.job.settings.terrain_tolerance
    floors = site.floors()
    local_floors = [floor._replace(plan=translate(floor.plan, *-site.corner[:2])) for floor in floors]
    heights = _shared_heights(site.key, {key: heights for key, (heights, _) in neighbours.items()})
    sides = [
        side_vertices(np.array(start), axis, side, local_floors, tolerance)
        for start, axis, side in (
            ((0, 0), 0, heights[:, 0]),
            ((0, BLOCK), 0, heights[:, -1]),
            ((0, 0), 1, heights[0]),
            ((BLOCK, 0), 1, heights[-1]),
        )
    ]
    samples, shift = own
    # Where flight strips were levelled, that has spent some of the tolerance to the points in the files.
    remaining = max(tolerance - float(shift), tolerance / 3)
    triangles = block_tin(samples, np.unique(np.concatenate(sides), axis=0), local_floors, remaining)
    area = _area_of(site, {key: hull for key, (_, hull) in neighbours.items()}, floors)
    vertices, rows = indexed(clipped(triangles + site.corner, area) / site.scene.frame.units.factors)
    if len(rows):
        site.shelf.save("tin", site.key, vertices=vertices, triangles=rows)
    return {}


def _shared_heights(own: Key, rasters: dict[Key, Floats]) -> Floats:
    """Return a block's raster with the mean of all who share a node, given the rasters round it.

    Each block classifies its own window, so two may differ on the ground at their common side.
    """
    steps = round(BLOCK / NODE_SPACING)
    sums = np.zeros((3 * steps + 1, 3 * steps + 1))
    counts = np.zeros_like(sums)
    for key, raster in sorted(rasters.items()):
        firsts = (np.subtract(key, own) + 1) * steps
        window = tuple(slice(first, first + NODE_COUNT) for first in firsts)
        sums[window] += raster
        counts[window] += 1
    middle = slice(steps, steps + NODE_COUNT)
    return sums[middle, middle] / counts[middle, middle]


def _area_of(site: Site, hulls: dict[Key, Floats], floors: list[Floor]) -> BaseGeometry:
    """Return the area that gets terrain, given the hulls of the blocks round a block.

    That is the hulls, as far as they are wanted and lie in blocks that have points, and every floor.
    """
    area = shapely.union_all([shapely.Polygon(hull) for hull in hulls.values()])
    area &= shapely.union_all([shapely.box(*block_box(key)) for key, hull in hulls.items() if len(hull)])
    if site.wanted:
        area &= shapely.box(*site.wanted)
    bases = [floor.plan.convex_hull.buffer(_LEDGE, join_style="mitre", mitre_limit=1.5) for floor in floors]
    return shapely.union_all([area, *bases])


def trace_curves(site: Site) -> Entry:
    """Return, for each building of the block and each of its parts, the lines where walls meet the TIN."""
    rings = [
        [[ring for face in floor_faces(part) for ring in face.rings] for part in (building, *building.parts)]
        for building in site.buildings()
    ]
    corners = [ring for parts in rings for part in parts for ring in part]
    if not corners:
        return {}
    reach = box_of(np.concatenate(corners) * site.scene.frame.units.factors)
    tins = filter(None, (site.shelf.load("tin", key, "vertices", "triangles") for key in keys_in(reach)))
    surface = Surface(np.concatenate([np.empty((0, 3, 3)), *(vertices[rows] for vertices, rows in tins)]))
    return {
        "curves": [[[surface.drape(ring).tolist() for ring in part] for part in parts] for parts in rings]
    }
