"""Whether the last stage flags sound models that are damaged on purpose: `damage.py [COUNT]`.

Each model is reconstructed from a simulated survey of 4 to 25 points a square metre, and is sound if its
status is ok. Then it is made wrong in one way: either the solid is changed, or the scan is made to show a
building that differs from it. Half of the houses have a footprint.
"""

import math
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate

from common import print_header, print_row
from roofnet import Settings
from roofnet.model.cloud import Ground, Scan
from roofnet.model.shapes import SHAPES
from roofnet.reconstruction.description import describe
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.quality.assessment import assess
from roofnet.reconstruction.recognition.network import load_network
from roofnet.reconstruction.selection.choice import find_model
from roofnet.reconstruction.superstructures.detection import seat_all
from roofnet.simulation.compounds import FORMS, compound_house
from roofnet.simulation.houses import log_uniform, random_house
from roofnet.simulation.scanner import random_survey, scan

SETTINGS = Settings()
# The words that the reason should hold, for each kind of damage.
REASONS = {
    "a tower left out": "is left out",
    "a spire left out": "is left out",
    "a lower part roofed over": "is left out",
    "roof over open ground": "over open ground",
    "roof over nothing": "have no points",
    "a sunken floor": "below the ground",
    "a floor in the air": "above the ground",
    "a wall of no height": "has no height",
    "a wrong DEM": "the DEM disagrees",
}
# These kinds are done to the scan, and the rest to the solid.
SCAN_DAMAGE = list(REASONS)[:5]


def scan_random_house(random):
    """Return the points of a random house with 3 m of ground round it, and its plan."""
    is_compound = random.random() < 0.3
    house = (
        compound_house(random.choice(FORMS), random)
        if is_compound
        else random_house(random.choice(SHAPES), random)
    )
    house = house.moved(0, 0, random.uniform(0, math.tau))
    flight = replace(random_survey(random, log_uniform(random, 4, 25)), margin=3, roof_only=False)
    return clean_points(scan(house, flight, random)), house.plan()


def changed_scan(kind, points, outline, floor, random):
    """Return the points with a square of the roof, 4 to 6 m wide, changed to show something else.

    The result is None if the roof has no room for the square. `floor` is the height of the ground, in metres.
    """
    half = random.uniform(2, 3)
    room = outline.buffer(-half * math.sqrt(2))
    if room.is_empty:
        return None
    offsets = np.abs(points[:, :2] - room.representative_point().coords[0]).max(axis=1)
    is_in = offsets < half
    points = points.copy()
    top, low = np.quantile(points[is_in, 2], [0.9, 0.1])
    heights = {
        "a tower left out": top + random.uniform(1.5, 15),
        "a spire left out": top + (half - offsets[is_in]) * math.tan(math.radians(random.uniform(60, 84))),
        "a lower part roofed over": max(low - random.uniform(1.5, 4), min(floor + 2, low - 1)),
        "roof over open ground": floor,
        "roof over nothing": np.nan,
    }
    points[is_in, 2] = heights[kind] + random.normal(0, 0.03, is_in.sum())
    return points[np.isfinite(points[:, 2])]


def changed_solid(kind, solid, random):
    """Return the solid with its floor or its lowest corner moved, or None if its walls are too low."""
    vertices = solid.vertices.copy()
    heights = vertices[:, 2]
    floor = heights.min()
    eaves = heights[heights > floor].min()
    if kind == "a wall of no height":
        heights[np.flatnonzero(heights == eaves)[0]] = floor + 100
    elif kind == "a sunken floor" or (kind == "a wrong DEM" and random.random() < 0.5):
        heights[heights == floor] -= round(1000 * log_uniform(random, 2, 50))
    elif eaves - floor > 2500:
        heights[heights == floor] += round(random.uniform(2000, eaves - floor - 300))
    else:
        return None
    return replace(solid, vertices=vertices)


def faults_after_damage(kind, model, points, footprint, random):
    """Damage a model or its scan, and return the faults that the last stage then finds.

    The result is None if that kind of damage cannot be done to this model.
    """
    cloud = model.cloud
    solid = model.solid
    installations = [part for _, part in seat_all(model.superstructures, solid)]
    if kind in SCAN_DAMAGE:
        floor = cloud.ground.height + cloud.origin[2]
        points = changed_scan(kind, points, translate(solid.outline, *cloud.origin[:2]), floor, random)
        if points is None:
            return None
        other = prepare(points, Ground(floor, cloud.ground.source), SETTINGS, footprint)
        cloud = replace(
            other,
            points=other.points + other.origin - cloud.origin,
            footprint=cloud.footprint,
            ground=cloud.ground,
        )
    else:
        solid = changed_solid(kind, solid, random)
        if solid is None:
            return None
    if kind == "a wrong DEM":
        cloud = replace(cloud, ground=Ground(solid.points[:, 2].min(), "dem"))
    return assess(solid, installations, cloud).faults


def main(count):
    """Damage `count` sound models, each kind in turn, and print how many are flagged."""
    tried = Counter()
    flagged = Counter()
    right = Counter()
    unsound = 0
    seed = 0
    while tried.total() < count:
        seed += 1
        random = np.random.default_rng([13, seed])
        kind = list(REASONS)[tried.total() % len(REASONS)]
        points, plan = scan_random_house(random)
        footprint = plan if random.random() < 0.5 and isinstance(plan, shapely.Polygon) else None
        cloud = prepare(points, None, SETTINGS, footprint)
        proposals = load_network(None).propose(cloud.principal_points[cloud.is_raised])
        model = find_model(replace(cloud, proposals=proposals), SETTINGS)
        if describe(model, Scan("house", points), len(points), SETTINGS).status != "ok":
            unsound += 1
            continue
        found = faults_after_damage(kind, model, points, footprint, random)
        if found is not None:
            is_right = any(REASONS[kind] in fault for fault in found)
            tried[kind] += 1
            flagged[kind] += bool(found)
            right[kind] += is_right
            if not is_right:
                print(f"seed {seed}, {kind}, {cloud.density:.1f} points/m²: {found}")
    print_header("damage", "models", "flagged", "with the right reason")
    for kind in REASONS:
        print_row(kind, tried[kind], flagged[kind], right[kind])
    print_row("all", tried.total(), flagged.total(), right.total())
    print(f"\n{unsound} of {seed} models were flagged before any damage, and were passed over")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
