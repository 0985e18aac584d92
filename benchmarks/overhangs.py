"""Overhangs and standard errors on simulated houses with facade returns: `overhangs.py [COUNT [SEED]]`."""

import math
import sys
from collections import defaultdict

import numpy as np

from roofnet import Settings, reconstruct
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.houses import House, log_uniform
from roofnet.simulation.parts import Part, prism, rectangle, ridged
from roofnet.simulation.scanner import Survey, scan

# The thickness of the roof's slab, in metres.
FASCIA = 0.15


def scan_house(index: int, seed: int) -> tuple[House, dict[str, float], np.ndarray]:
    """Return a random house with an overhang, its true parameters, and its points.

    It is a gable, a hip or a flat roof, at 6 to 30 points a square metre from two strips or four.
    """
    random = np.random.default_rng([seed, index])
    shape = ("gable", "hip", "gable", "flat")[index % 4]
    width = random.uniform(7, 12)
    overhang = random.uniform(0.2, 1)
    eaves = random.uniform(3, 8)
    length = width * random.uniform(1.3, 2)
    slope = random.uniform(0.35, 1)
    rise = 0.0 if shape == "flat" else width / 2 * slope
    ridge = length - width if shape == "hip" else length
    top = ridged(width, length, rise, ridge) if rise else rectangle(width, length)
    slab = Part("roof", np.vstack([top, top - np.array([0, 0, FASCIA])]))
    walls = prism("walls", rectangle(width - 2 * overhang, length - 2 * overhang, -FASCIA), -eaves - 1)
    angle = random.uniform(0, math.tau)
    house = House(shape, (slab.moved(z=eaves), walls.moved(z=eaves))).moved(0, 0, angle)
    # Strips that circle the house see facades whichever way it faces. Two of them see two sides or all four.
    survey = Survey(
        density=log_uniform(random, 6, 30),
        noise=log_uniform(random, 0.02, 0.05),
        strips=int(random.choice([2, 4])),
        look_angle=random.uniform(15, 30),
        margin=2,
        by_drone=True,
    )
    truth = {"width": width, "length": length, "rise": rise, "ridge_length": ridge, "overhang": overhang}
    truth |= {"eave_height": eaves, "orientation": -math.degrees(angle)}
    return house, truth, scan(house, survey, random)


def standard_scores(house: House, truth: dict[str, float], building) -> dict[str, list[float]]:
    """Return the errors of a building's parameters and faces, by name, in their standard errors."""
    found = defaultdict(list)
    attributes = building.attributes
    if attributes["roof_shape"] == house.shape and "primitive" in attributes:
        if abs(math.remainder(attributes["orientation"] - truth["orientation"], 180)) > 45:
            truth = truth | {"width": truth["length"], "length": truth["width"]}
        for name in (key.removesuffix("_error") for key in attributes if key.endswith("_error")):
            # A parameter that loosens a symmetry is truly zero.
            kind = "overhang" if name.startswith("overhang") else name
            error = attributes[name] - truth.get(kind, 0)
            if name == "orientation":
                error = math.remainder(error, 90)
            found[kind].append(error / attributes[f"{name}_error"])
    if house.shape == "flat":
        return found
    for face in building.faces:
        if "azimuth_error" not in face.attributes:
            continue
        true = min(house.main_roof(), key=lambda true: abs(math.remainder(true.azimuth - face.azimuth, 360)))
        found["slope"].append((face.slope - true.slope) / face.attributes["slope_error"])
        found["azimuth"].append(
            math.remainder(face.azimuth - true.azimuth, 360) / face.attributes["azimuth_error"]
        )
    return found


def main(count: int = 300, seed: int = 1) -> None:
    """Print the error of the overhang, and how often each value is within two standard errors."""
    errors = []
    invalid = 0
    found = defaultdict(list)
    for index in range(count):
        house, truth, points = scan_house(index, seed)
        building = reconstruct(points, ground_height=0, settings=Settings(lods=("2.3",)))
        errors.append(abs(building.attributes["overhang"] - truth["overhang"]))
        invalid += bool(building_errors(building))
        for name, values in standard_scores(house, truth, building).items():
            found[name] += values
    print(f"overhang: median error {np.median(errors):.3f} m, 9 in 10 under {np.quantile(errors, 0.9):.3f} m")
    print(f"invalid: {invalid} of {count}")
    found["all parameters"] = [
        value for name in found if name not in ("slope", "azimuth") for value in found[name]
    ]
    for name, values in found.items():
        share = np.mean(np.abs(values) <= 2)
        bias = np.median(values)
        print(
            f"{name}: {share:.3f} of {len(values)} within two standard errors, with a median of {bias:+.1f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
