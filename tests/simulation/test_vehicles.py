"""Tests of `roofnet.simulation.vehicles`."""

import numpy as np
import shapely

from roofnet.simulation.town import BUILDING, OTHER
from roofnet.simulation.vehicles import depot


def test_a_depot_has_lorries_that_stand_clear_of_its_buildings():
    bodies = depot(80, np.random.default_rng(0)).bodies
    corners = [body.triangles.reshape(-1, 3) for body in bodies]
    plans = np.array([shapely.MultiPoint(own).convex_hull for own in corners])
    heights = np.array([own[:, 2].max() for own in corners])
    codes = np.array([body.code for body in bodies])
    is_lorry = (codes == OTHER) & (np.abs(heights - 3.7) < 0.7) & (shapely.area(plans) > 17)
    halls = plans[(codes == BUILDING) & (heights > 4.5)]
    assert np.count_nonzero(is_lorry) > 5
    assert len(halls)
    assert not shapely.intersects(shapely.union_all(halls), plans[is_lorry]).any()
