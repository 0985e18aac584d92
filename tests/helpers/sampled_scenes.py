"""Classified scenes of about 40 m by 30 m, sampled from plans and height functions."""

import json

import numpy as np
import shapely
from shapely import affinity, box

from catalogue import HERE

GROUND, TREE, ROOF, UNKNOWN = 2, 5, 6, 1
HOUSE = box(10, 10, 22, 18)


def level(height):
    return lambda x, y: np.full(len(x), float(height))


def gable(plan, eaves, slope=0.75):
    _, south, _, north = plan.bounds
    return lambda x, y: eaves + slope * np.minimum(y - south, north - y)


def sampled(*tops, size=(40, 30), density=10, seed=0):
    """Return points and classes of level ground, and of plans with a height function and a class each."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, size, (int(density * size[0] * size[1]), 2)).T
    z, classes = np.zeros(len(x)), np.full(len(x), GROUND)
    for plan, height, code in tops:
        is_on = shapely.contains_xy(plan, x, y)
        z[is_on], classes[is_on] = height(x[is_on], y[is_on]), code
    return np.column_stack([x, y, z + random.normal(0, 0.02, len(x))]), classes


def features(path, *pairs):
    """Write a GeoJSON file of plans with their fields."""
    listed = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": affinity.translate(plan, *HERE[:2]).__geo_interface__,
        }
        for plan, fields in pairs
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def volume(building):
    return sum(part.attributes["volume"] for part in (building, *building.parts))


PODIUM, TOWER = box(8, 6, 32, 24), box(14, 10, 24, 18)
