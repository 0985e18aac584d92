"""What the wall network learns from one cluster: its maps, and the walls that its footprints show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.frames import rotate
from roofnet.geometry.outline import tightest_angle
from roofnet.io.points.tiles import box_of
from roofnet.model.cloud import BuildingCloud
from roofnet.scene.roof_maps import MAP_NAMES, MapFrame, roof_maps

# The layers of an example after its maps. The direction is that of the nearest wall, as the cosine and sine
# of four times its angle. "known" is one in the cells that are learnt from.
TARGET_NAMES = ("building", "wall", "party_wall", "direction_cos", "direction_sin", "known")
LAYER_NAMES = (*MAP_NAMES, *TARGET_NAMES)

# A wall is drawn as a bell curve with this standard deviation, in metres.
_WALL_BLUR = 0.4
# The distance between the samples along a wall, in metres.
_WALL_SAMPLING = 0.25
# A wall is a party wall if another footprint lies so many metres in front of it, and roofs fill the gap.
_PARTY_GAPS = (2.6, 1.9, 1.2, 0.6, 0.1)
# A roof that lies over this many metres from any footprint is taken for a building that the map lacks.
_UNMAPPED_DISTANCE = 1.5
# Such a building shows a square of at least so many cells a side.
_NARROWEST_UNMAPPED = 4
# A footprint belongs to a cluster whose roof points cover this share of it.
_LEAST_COVER = 0.3
# The range of the factors by which a drawing is stretched along each axis.
_STRETCHES = (0.82, 1.2)
# The share of the drawings that lack some of the ground, or all.
_WIPED_GROUND_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class MappedCluster:
    """A cluster as a run sees it, with its true footprints in the cloud's local coordinates."""

    cloud: BuildingCloud
    planes: Ints
    """The roof plane of each point, or -1."""
    footprints: NDArray[np.object_]
    left_out: BaseGeometry
    """The area that is not to be learnt."""
    is_fully_mapped: bool = False
    """Whether every building has its footprint, so that any other roof is known to be false."""


@dataclass(frozen=True, eq=False)
class WallExample:
    """One drawing of a cluster."""

    layers: NDArray[np.float16]
    """The layers of `LAYER_NAMES`."""
    telling_cells: Ints
    """The (n, 2) indices of the known cells where there is something to decide: a border or a wall."""

    @classmethod
    def of(cls, layers: NDArray[np.float16]) -> Self:
        """Make an example of its layers."""
        layer = dict(zip(LAYER_NAMES, layers, strict=True))
        is_telling = (layer["border"] > 0) | (layer["wall"] > 0.8)
        return cls(layers, np.argwhere(is_telling & (layer["known"] > 0) & (layer["near_plane"] > 0)))


def own_footprints(
    cloud: BuildingCloud, planes: Ints, footprints: shapely.STRtree, max_shift: float
) -> NDArray[np.object_]:
    """Return the footprints that a cluster's roofs cover, in local coordinates.

    They are moved together, by up to `max_shift` metres each way, to where they hold the most roof points.
    """
    roof = cloud.points[planes >= 0, :2]
    origin = cloud.origin[:2]
    near = footprints.query(shapely.box(*box_of(roof + origin)))
    plans = shapely.transform(footprints.geometries[np.sort(near)], lambda corners: corners - origin)
    counts = np.array([np.count_nonzero(shapely.contains_xy(plan, roof)) for plan in plans])
    plans = plans[counts > _LEAST_COVER * cloud.density * shapely.area(plans)]
    if not max_shift or not len(plans):
        return plans
    steps = np.linspace(-max_shift, max_shift, 9)
    shifts = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    built = shapely.union_all(plans)
    held = np.array([np.count_nonzero(shapely.contains_xy(built, roof - shift)) for shift in shifts])
    # Under wide eaves many shifts are about as good, and the middle of those is the best.
    shift = shifts[held >= 0.985 * held.max()].mean(axis=0)
    return shapely.transform(plans, lambda corners: corners + shift)


def draw_examples(cluster: MappedCluster, count: int, random: Generator) -> Iterator[WallExample]:
    """Draw a cluster `count` times, each with other proportions.

    Most drawings lie square to the cluster, as in a run. The others are turned at random, as the houses of a
    curved street are. A drawing with nothing to learn is left out.
    """
    square_angle = tightest_angle(cluster.cloud.points[cluster.planes >= 0])
    for _ in range(count):
        varied = _vary(cluster, square_angle, random)
        turn = random.normal(0, 0.02) if random.random() < 0.65 else random.uniform(0, math.tau)
        frame = MapFrame.around(varied.cloud.points[cluster.planes >= 0], turn)
        maps = roof_maps(varied.cloud, cluster.planes, frame)
        is_roof = maps[MAP_NAMES.index("near_plane")] > 0.5
        example = WallExample.of(np.concatenate([maps, _targets(varied, frame, is_roof)], dtype=np.float16))
        if len(example.telling_cells):
            yield example


def _vary(cluster: MappedCluster, angle: float, random: Generator) -> MappedCluster:
    """Turn a cluster back by `angle` radians, and stretch it at random along each axis.

    At times the ground beside it is wiped on one side or on all, as by water or in a survey of roofs alone.
    """
    stretch = random.uniform(*_STRETCHES, 3)

    def moved(places: Floats) -> Floats:
        return np.asarray(rotate(places, -angle) * stretch[: places.shape[1]])

    cloud = cluster.cloud
    seen_ground = moved(cloud.seen_ground)
    if len(seen_ground) and random.random() < _WIPED_GROUND_SHARE:
        eastings = rotate(seen_ground, random.uniform(0, math.tau))[:, 0]
        seen_ground = seen_ground[eastings < np.quantile(eastings, max(random.uniform(-0.7, 0.7), 0))]
    ground = replace(cloud.ground, height=cloud.ground.height * stretch[2])
    return replace(
        cluster,
        cloud=replace(cloud, points=moved(cloud.points), seen_ground=seen_ground, ground=ground),
        footprints=shapely.transform(cluster.footprints, moved),
        left_out=shapely.transform(cluster.left_out, moved),
    )


@dataclass(frozen=True, eq=False)
class _Walls:
    """Samples along the edges of some footprints."""

    places: cKDTree
    angles: Floats
    """The direction of the edge at each sample, in radians."""
    party_places: cKDTree
    """The middles between footprints that touch, or nearly do."""
    built: BaseGeometry
    """The union of the footprints."""

    @classmethod
    def of(cls, footprints: NDArray[np.object_]) -> Self:
        """Sample the edges of polygons and multipolygons."""
        polygons, polygon_owners = shapely.get_parts(footprints, return_index=True)
        polygons = shapely.segmentize(shapely.orient_polygons(polygons), _WALL_SAMPLING)
        rings, ring_polygons = shapely.get_rings(polygons, return_index=True)
        corners, corner_rings = shapely.get_coordinates(rings, return_index=True)
        is_edge = corner_rings[1:] == corner_rings[:-1]
        places = (corners[1:] + corners[:-1])[is_edge] / 2
        along_x, along_y = np.diff(corners, axis=0)[is_edge].T
        angles = np.arctan2(along_y, along_x)
        owners = polygon_owners[ring_polygons[corner_rings[1:][is_edge]]]
        outward = np.column_stack([np.sin(angles), -np.cos(angles)])
        tree = shapely.STRtree(footprints)
        gaps = np.full(len(places), np.inf)
        for gap in _PARTY_GAPS:
            samples, others = tree.query(shapely.points(places + gap * outward), "intersects")
            gaps[samples[others != owners[samples]]] = gap
        is_party = np.isfinite(gaps)
        middles = places[is_party] + outward[is_party] * (gaps[is_party, None] - _PARTY_GAPS[-1]) * 0.4
        return cls(cKDTree(places), angles, cKDTree(middles), shapely.union_all(footprints))


def _targets(cluster: MappedCluster, frame: MapFrame, is_roof: Mask) -> Floats:
    """Draw the layers of `TARGET_NAMES`. `is_roof` is a map of the cells near a roof plane."""
    walls = _Walls.of(cluster.footprints)
    centres = frame.centres()
    is_built = shapely.contains_xy(walls.built, centres)
    # The map of the roofs reaches a point spacing beyond them.
    farthest = _UNMAPPED_DISTANCE + cluster.cloud.spacing
    to_wall, nearest = walls.places.query(centres, distance_upper_bound=max(farthest, 3))
    to_party_wall, _ = walls.party_places.query(centres, distance_upper_bound=3 * _WALL_BLUR)
    has_direction = to_wall < np.where(is_built, np.inf, _UNMAPPED_DISTANCE)
    angles = 4 * (np.append(walls.angles, 0)[nearest] - frame.angle)

    # Nothing is known of an unmapped building, nor of the walls that it shares with mapped ones.
    is_unmapped = is_roof & (~is_built & (to_wall > farthest)).reshape(frame.shape)
    is_unmapped &= not cluster.is_fully_mapped
    # A narrower strip is a fence or a hedge, which the network must learn to leave out.
    is_unmapped = ndimage.binary_opening(is_unmapped, np.ones((_NARROWEST_UNMAPPED,) * 2, bool))
    reach = round(farthest / frame.cell) + 1
    is_unknown = ndimage.maximum_filter(is_unmapped, 2 * reach + 1).ravel()
    is_unknown |= shapely.contains_xy(cluster.left_out, centres)
    layers = [
        is_built,
        np.exp(-0.5 * (to_wall / _WALL_BLUR) ** 2),
        (is_built | is_roof.ravel()) * np.exp(-0.5 * (to_party_wall / _WALL_BLUR) ** 2),
        has_direction * np.cos(angles),
        has_direction * np.sin(angles),
        ~is_unknown,
    ]
    return np.stack(layers).reshape(len(layers), *frame.shape)
