"""The standard errors of templates and installations, calibrated: `standard_errors.py [COUNT [SEED]]`."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from roofnet import Settings, reconstruct
from roofnet.geometry.frames import rotate
from roofnet.simulation.compounds import FORMS, compound_house
from roofnet.simulation.houses import House, log_uniform
from roofnet.simulation.parts import prism, rectangle, ridged, sloped
from roofnet.simulation.scanner import Survey, scan

# Each item is a value's name, its error, and its standard error.
Errors = Iterator[tuple[str, float, float]]


def scan_house(house: House, angle: float, least_density: float, random) -> np.ndarray:
    """Return the points of a house, turned by `angle` radians, from a random survey."""
    survey = Survey(
        density=log_uniform(random, least_density, 30),
        noise=log_uniform(random, 0.02, 0.06),
        strips=int(random.integers(1, 3)),
        look_angle=random.uniform(5, 20),
    )
    return scan(house.moved(0, 0, angle), survey, random)


def template_errors(index: int, random) -> Errors:
    """Fit a template to a random compound house, and yield its errors if it is the house's own form."""
    form = FORMS[index % len(FORMS)]
    angle = random.uniform(0, math.tau)
    house = compound_house(form, random)
    found = reconstruct(scan_house(house, angle, 4, random), settings=Settings(method="template")).attributes
    turn = math.remainder(found.get("orientation", 0) + math.degrees(angle), 180)
    # An L may as well be described from its wing.
    if found.get("template") != form or abs(turn) > 45:
        return
    main, *wings = (part.corners for part in house.parts)
    length, width, _ = np.ptp(main, axis=0)
    eaves = main[0, 2]
    truth = {
        "length": length,
        "width": width,
        "rise": max(part[:, 2].max() for part in (main, *wings)) - eaves,
    }
    if "wing_width" in found:
        truth |= {"wing_width": np.ptp(wings[0][:, 0]), "wing_rise": wings[0][:, 2].max() - eaves}
    yield "orientation", turn, found["orientation_error"]
    yield from ((name, found[name] - true, found[f"{name}_error"]) for name, true in truth.items())


def installation_errors(index: int, random) -> Errors:
    """Reconstruct a gable with a chimney, a shed dormer or a gable dormer, and yield the errors of that.

    It has its front 3.6 m down a slope toward +x.
    """
    kind = ("square_chimney", "shed_dormer", "gable_dormer")[index % 3]
    slope = random.uniform(0.7, 1.1)
    width = random.uniform(1.8, 3.5)
    height = random.uniform(1.5, 2.2)
    fall = random.uniform(0.15, 0.3)
    if kind == "square_chimney":
        width, length = random.uniform(0.7, 1.2, 2)
        fall = None
        top = rectangle(3.6, width, height)
        top[:, 0] = np.maximum(top[:, 0], 1.8 - length)
    elif kind == "shed_dormer":
        height /= 1.5
        length = height / (slope - fall)
        top = sloped(3.6, width, -3.6 * fall) + np.array([0, 0, height + 3.6 * fall])
        height = slope * length
    else:
        length = height / slope
        fall = 2 * fall + 0.1
        top = rotate(ridged(width, 3.6, fall * width / 2, 3.6), math.pi / 2)
        top[:, 2] += height - fall * width / 2
    roof = prism("roof", ridged(10, 12, 5 * slope, 12), -4).moved(z=4)
    house = House("gable", (roof, prism(kind, top, -1).moved(1.8, 1, 4 + 1.4 * slope)))
    angle = random.uniform(0, math.tau)
    for found in reconstruct(scan_house(house, angle, 10, random)).installations:
        if found.kind != kind:
            continue
        family = kind.split("_")[1]
        values = found.attributes
        for name, true in (("width", width), ("length", length), ("height", height)):
            yield f"{family} {name}", values[name] - true, values[f"{name}_error"]
        for face in found.faces:
            if fall is None or "azimuth_error" not in face.attributes:
                continue
            yield "dormer slope", face.slope - math.degrees(math.atan(fall)), face.attributes["slope_error"]
            yield (
                "dormer azimuth",
                math.remainder(face.azimuth + math.degrees(angle), 90),
                face.attributes["azimuth_error"],
            )


def main(count: int = 220, seed: int = 2) -> None:
    """Print how often each value is within two standard errors, over `count` houses of each kind."""
    for source in (template_errors, installation_errors):
        scores = defaultdict(list)
        for index in range(count):
            for name, error, standard in source(index, np.random.default_rng([seed, index])):
                scores[name].append((error, standard))
        sizes = [
            pair
            for name, pairs in scores.items()
            if not name.endswith(("slope", "azimuth"))
            for pair in pairs
        ]
        for name, pairs in (scores | {"all parameters": sizes}).items():
            errors, standards = np.transpose(pairs)
            share = np.mean(np.abs(errors) <= 2 * standards)
            print(
                f"{name}: {share:.3f} of {len(pairs)} within two standard errors;"
                f" median error {np.median(errors):+.3f}, median standard error {np.median(standards):.3f}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
