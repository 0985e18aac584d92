"""An old city model of a short street, and a later survey that shows a change of each kind."""

import numpy as np
from shapely import box

import roofnet
from catalogue import HERE, write_tile
from helpers.sampled_scenes import ROOF, TREE, UNKNOWN, gable, level, sampled
from roofnet import Building, Face

SIZE = 110, 60
PLANS = {
    "same": box(5, 5, 17, 13),
    "raised": box(25, 5, 37, 13),
    "gone": box(45, 5, 57, 13),
    "winged": box(65, 5, 77, 13),
    "dormer": box(85, 5, 97, 13),
    "shaded": box(5, 35, 15, 43),
    "halved": box(25, 35, 41, 43),
    "west": box(50, 35, 56, 45),
    "east": box(62, 35, 68, 45),
    "beyond": box(500, 5, 510, 13),
}
WING, GAP, DETACHED = box(67, 13, 72, 17), box(56, 35, 62, 45), box(85, 35, 95, 43)
VERDICTS = dict.fromkeys(PLANS, "unchanged") | {
    **dict.fromkeys(("raised", "winged", "halved"), "changed"),
    **dict.fromkeys(("shaded", "beyond"), "unseen"),
    "gone": "demolished",
}


def gabled_house(name, plan, eaves=4.0, origin=HERE, **attributes):
    """Return a house whose ridge runs east, as `gable` samples one."""
    west, south, east, north = plan.bounds
    middle, ridge = (south + north) / 2, eaves + 0.75 * (north - south) / 2
    profile = [(south, 0), (north, 0), (north, eaves), (middle, ridge), (south, eaves)]
    kinds = ["GroundSurface", "WallSurface", "RoofSurface", "RoofSurface", "WallSurface"]
    rings = [
        (kind, [(west, *first), (west, *second), (east, *second), (east, *first)])
        for kind, first, second in zip(kinds, profile, profile[1:] + profile[:1], strict=True)
    ]
    rings.append(("WallSurface", [(east, *corner) for corner in profile]))
    rings.append(("WallSurface", [(west, *corner) for corner in reversed(profile)]))
    faces = tuple(Face(kind, (np.array(ring, float) + origin,)) for kind, ring in rings)
    return Building(faces, {"source_id": name, "status": "ok", **attributes}, "EPSG:28992")


def old_houses():
    return [gabled_house(name, plan, owner=f"of {name}") for name, plan in PLANS.items()]


def write_old_model(path):
    roofnet.write(old_houses(), path)
    return path


def later_survey():
    """Return the points and classes of the later survey. Every roof has eaves of half a metre."""

    def house(plan, eaves=4.0, reach=0.5):
        return plan.buffer(reach, join_style="mitre"), gable(plan, eaves), ROOF

    def crown(x, y):
        return np.random.default_rng(1).uniform(9, 14, len(x))

    return sampled(
        *(house(PLANS[name]) for name in ("same", "winged", "dormer", "west", "east")),
        house(PLANS["raised"], 6.8),
        house(box(25, 35, 33, 43)),
        house(GAP, 6, reach=0),
        house(DETACHED, reach=0),
        (WING, level(3), ROOF),
        (box(88, 5.5, 94, 8.5), level(6.7), ROOF),
        (box(48, 7, 52, 9), level(1.5), UNKNOWN),
        (PLANS["shaded"].buffer(2), crown, TREE),
        size=SIZE,
        density=8,
    )


def write_later_survey(path, shift=(0, 0, 0), crs="EPSG:28992"):
    points, classes = later_survey()
    return write_tile(path, points + HERE + shift, classes, crs)


def verdicts_of(result):
    """Return the verdicts on the old buildings by id, and the new buildings' verdicts from west to east."""
    new = sorted((c for c in result.changes if c.change == "new"), key=lambda change: change.footprint.bounds)
    return {change.source_id: change.change for change in result.changes if change.change != "new"}, new
