"""Tests of `roofnet.scenery.tin`, and of cutting what it makes."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from helpers.hillside import cracks_in, heights_on_tin
from roofnet.scenery.cutting import clipped, indexed
from roofnet.scenery.ground import NODE_COUNT, block_ground
from roofnet.scenery.tin import Floor, block_tin, side_vertices


def rough_block(seed, tolerance):
    """Return the ground, floors and TIN of a slope with a cliff. Floors touch, and may be far over it."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-5, 205, (2, 6000))
    z = 0.2 * x + 2 * np.sin(y / 9) + 4 * (x + y > 230) + random.normal(0, 0.03, len(x))
    ground = block_ground(np.column_stack([x, y, z]))
    floors = []
    for east, north in ((0, 50), (199, 199), *random.uniform(20, 180, (4, 2))):
        angle = random.uniform(0, 90)
        for left in (east - 8, east):
            plan = affinity.rotate(shapely.box(left, north - 5, left + 8, north + 5), angle, (east, north))
            floors.append(Floor(plan, 0.2 * east + random.uniform(-1, 5)))
    heights = ground.heights
    sides = [
        ((0, 0), 0, heights[:, 0]),
        ((0, 200), 0, heights[:, -1]),
        ((0, 0), 1, heights[0]),
        ((200, 0), 1, heights[-1]),
    ]
    rim = np.concatenate([side_vertices(np.array(start), *side, floors, tolerance) for start, *side in sides])
    return ground.samples, floors, block_tin(ground.samples, np.unique(rim, axis=0), floors, tolerance)


@pytest.mark.parametrize(("seed", "tolerance"), [(0, 0.3), (1, 0.1), (2, 2.0)])
def test_the_tin_keeps_to_the_ground_and_never_passes_under_a_floor(seed, tolerance):
    samples, floors, triangles = rough_block(seed, tolerance)
    is_open = ~shapely.dwithin(
        shapely.union_all([floor.plan for floor in floors]), shapely.points(samples), 0.5
    )
    assert np.abs(heights_on_tin(triangles, samples[is_open, :2]) - samples[is_open, 2]).max() <= tolerance
    for plan, height in floors:
        foot = shapely.get_coordinates(plan.boundary.segmentize(0.03))
        assert np.nanmin(heights_on_tin(triangles, foot)) >= height

    area = shapely.Point(80, 90).buffer(95)
    vertices, rows = indexed(clipped(triangles, area))
    assert shapely.area(shapely.polygons(vertices[rows])).sum() == pytest.approx(
        (area & shapely.box(0, 0, 200, 200)).area, abs=1
    )
    assert cracks_in(vertices[rows]) == []


def test_a_plane_needs_no_vertex_along_a_side():
    assert side_vertices(np.zeros(2), 1, np.linspace(3, 40, NODE_COUNT), [], 0.3).tolist() == [
        [0, 0, 3],
        [0, 200, 40],
    ]
