"""The mesh over the roof points of one or more houses, and the chains of points that show their walls."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.mesh import Mesh, alpha_mesh
from roofnet.geometry.proximity import has_point_within
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.borders import Border, find_borders

# The area of the smallest courtyard, in square metres.
_MIN_COURTYARD_AREA = 8.0
# The area of the largest patch of roof that may return no pulse, in square metres.
_MAX_DARK_PATCH_AREA = 250.0


@dataclass(frozen=True, eq=False)
class MeshedHouses:
    """Houses that touch, or one that stands alone, as a mesh of labelled roof points."""

    cloud: BuildingCloud
    mesh: Mesh
    labels: Ints
    """The house of each of the cloud's points, numbered from 0, or -1 for a point on no roof."""

    @cached_property
    def count(self) -> int:
        """Return the number of houses."""
        return int(self.labels.max()) + 1

    @cached_property
    def party_borders(self) -> list[Border]:
        """Return the chains along which one house's points end and another's begin."""
        if self.count == 1:
            return []
        cloud = self.cloud
        return find_borders(cloud.points, self.mesh, self.labels, np.zeros((self.count, 3)), cloud.spacing)


def boundary_error(cloud: BuildingCloud) -> float:
    """Estimate the scatter of a roof's outermost points about its edge, in metres."""
    return math.hypot(0.35 * cloud.spacing, cloud.noise, 0.06)


def start_at_corner(ring: Ints, points: Floats, axis: float) -> Ints:
    """Roll a ring of rows of `points` so that it starts at a corner, where a line ends anyway.

    That corner is the point that lies farthest along the diagonal between the `axis` and its normal.
    """
    diagonal = math.cos(axis + math.pi / 4), math.sin(axis + math.pi / 4)
    first = (points[ring, :2] @ diagonal).argmax()
    return np.concatenate([ring[first:], ring[:first]])


def mesh_one_house(cloud: BuildingCloud, is_roof: Mask) -> MeshedHouses:
    """Triangulate the roof points of one building in plan, leaving its courtyards open."""
    if cloud.surroundings and not cloud.footprint:
        cloud = replace(cloud, seen_ground=open_ground(cloud.surroundings.ground, cloud, is_roof))
    return mesh_houses(cloud, np.where(is_roof, 0, -1))


def open_ground(ground: Floats, cloud: BuildingCloud, is_roof: Mask) -> Floats:
    """Return the places in plan of those `ground` points that have no roof point over them.

    Slanting pulses reach the ground under eaves, which says nothing of the roof's outline.
    """
    is_covered = has_point_within(cloud.points.compress(is_roof, axis=0), ground, cloud.spacing)
    return ground[:, :2].compress(~is_covered, axis=0)


def mesh_houses(cloud: BuildingCloud, labels: Ints) -> MeshedHouses:
    """Triangulate the points of houses that touch, whose `labels` run from 0 and are -1 for other points."""
    rows = np.flatnonzero(labels >= 0)
    mesh = alpha_mesh(cloud.points, rows, cloud.seen_ground, partial(_is_courtyard, cloud=cloud))
    if mesh is None:
        raise ReconstructionError("the roof points lie in one line")
    return MeshedHouses(cloud, mesh, labels)


def _is_courtyard(triangles: Floats, cloud: BuildingCloud) -> bool:
    """Tell whether a patch without roof points is open to the ground, and not glass, water or under a tree.

    `triangles` are the (n, 3, 2) corners in plan of the triangles that make up the patch. A survey that
    shows the ground round a building would show it in a courtyard too, so there any other void is a shadow.
    """
    if len(cloud.seen_ground):  # The mesh itself opens the voids that hold any of it.
        return False
    patch = shapely.coverage_union_all(shapely.polygons(triangles))
    core = patch.buffer(-cloud.spacing)
    if patch.area < _MIN_COURTYARD_AREA or core.area * cloud.density < 12:
        return False
    if cloud.surroundings and len(cloud.surroundings.ground):
        return bool(shapely.contains_xy(core, *cloud.surroundings.ground[:, :2].T).any())
    is_within = shapely.contains_xy(core, cloud.points[:, 0], cloud.points[:, 1])
    high_returns = np.count_nonzero(is_within & cloud.is_raised)
    low_returns = np.count_nonzero(is_within & ~cloud.is_raised)
    if max(high_returns, low_returns) > 0.1 * core.area * cloud.density:
        return bool(low_returns > high_returns)
    # With no returns at all, a void must be square-cut, or larger than any dark patch.
    is_square_cut = patch.area > max(2 * _MIN_COURTYARD_AREA, 0.8 * shapely.oriented_envelope(patch).area)
    return bool(is_square_cut or patch.area > _MAX_DARK_PATCH_AREA)
