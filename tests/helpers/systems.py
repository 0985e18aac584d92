"""Coordinate systems and units, and the LAS files that declare them."""

import numpy as np
import shapely

from catalogue import HERE, house, write_tile

FOOT, US_FOOT = 0.3048, 1200 / 3937
LOCAL = "+proj=tmerc +lon_0=5.3 +k=1 +x_0=155000 +y_0=-5300000 +ellps=GRS80 +units=m +type=crs"


def write_two_tiles(folder, jump=0.0, systems=("EPSG:28992",) * 2, *, has_classes=True):
    """Write two tiles of a steep slope, with a house on the western one, and return the command for them."""
    x, y = np.random.default_rng(0).uniform(-40, 40, (2, 20_000))
    is_east, is_roof = x > 0, shapely.contains_xy(house("flat").plan(), x + 20, y)
    points = np.column_stack([x, y, np.where(is_roof, 2, 0.4 * x + np.sin(y / 9) + jump * is_east)]) + HERE
    classes = np.where(is_roof, 6, 2) * has_classes
    for name, rows, crs in zip("ab", (~is_east, is_east), systems, strict=True):
        write_tile(folder / f"{name}.laz", points[rows], classes[rows], crs)
    return "reconstruct", folder, "--mode", "scene", "--jobs", 1, "-o", folder / "a.json", "--json"
