"""Houses whose roofs overhang their walls, and scans that see those walls."""

import numpy as np
import shapely
import shapely.affinity

from catalogue import scanned
from roofnet import Settings
from roofnet.simulation.houses import House
from roofnet.simulation.parts import Part, prism, rectangle, ridged

WITH_OVERHANGS = Settings(lods=("2.3",))
WALLS = shapely.box(-4, -6, 4, 6)


def gabled(overhang, *parts):
    """Make a gable with a slope of 0.75, whose walls are the same whatever the overhang."""
    width, length = 8 + 2 * overhang, 12 + 2 * overhang
    top = ridged(width, length, 0.75 * width / 2, length) + np.array([0, 0, 6 - 0.75 * overhang])
    slab = Part("roof", np.vstack([top, top - np.array([0, 0, 0.1])]))
    return House("gable", (slab, prism("walls", rectangle(8, 12, 5.9 - 0.75 * overhang), -1), *parts))


def all_round(house, **survey):
    """Scan a house in four strips that look at it from every side."""
    return scanned(house, strips=4, look_angle=25, by_drone=True, **{"density": 20, "margin": 1, **survey})
