"""Templates on simulated roofs, found automatically and from a rough placement: `templates.py [COUNT]`."""

import math
import sys
import time
from dataclasses import replace
from statistics import fmean, median

import numpy as np
from scipy.spatial.distance import cdist

from roofnet import ReconstructionError, Settings, fit_template, reconstruct
from roofnet.evaluation.metrics import corners
from roofnet.geometry.frames import rotate
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.template.guided import guided_roof
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.simulation.compounds import FORMS, compound_house
from roofnet.simulation.houses import Tree
from roofnet.simulation.scanner import Survey, scan
from roofnet.simulation.truth import true_roof

# These are the conditions of tables 1 and 2 in Coiffier et al. (2021).
CONDITIONS = {
    "clean": Survey(density=10, roof_only=True),
    "10% of the points": Survey(density=1, strips=1, roof_only=True),
    "0.3 m noise": Survey(density=10, roof_only=True),
    "ground and trees": Survey(density=10, margin=6),
}


def hausdorff(building, house) -> float:
    """Return the Hausdorff distance, in metres, between the corners of a built roof and of the true one."""
    roof_faces = [face for face in building.faces if face.kind == "RoofSurface"]
    distances = cdist(corners(roof_faces), corners(true_roof(house)))
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


def cases(count: int):
    """Yield `count` cases of each form: its name, a random house, an angle in radians, and the generator."""
    for number, form in enumerate(FORMS):
        for index in range(count):
            random = np.random.default_rng([5, number, index])
            yield form, compound_house(form, random), random.uniform(0, math.tau), random


def fit_automatically(density: float, count: int, settings: Settings) -> list[tuple[str, str | None, float]]:
    """Return for each case its true form, the template that is found, and their Hausdorff distance."""
    rows = []
    for form, house, angle, random in cases(count):
        house = house.moved(0, 0, angle)
        building = reconstruct(scan(house, Survey(density=density), random), settings=settings)
        rows.append((form, building.attributes.get("template"), hausdorff(building, house)))
    return rows


def fit_from_placement(condition: str, count: int, settings: Settings) -> tuple[float, float]:
    """Return the median Hausdorff distance and CPU milliseconds of fits from a rough placement.

    The placement is off by about 1 m, 5° and 10% in size.
    """
    errors = []
    times = []
    for form, house, angle, random in cases(count):
        low, high = np.reshape(house.plan().bounds, (2, 2))
        if "trees" in condition:
            spots = low + (high - low) * np.array([[-0.05, random.random()], [random.random(), 1.1]])
            house = replace(
                house, trees=tuple(Tree(np.append(spot, 8), np.full(3, 3.5), 0.4) for spot in spots)
            )
        house = house.moved(0, 0, angle)
        points = scan(house, CONDITIONS[condition], random)
        extra_noise = 0.3 if "noise" in condition else 0.0
        points += random.normal(0, extra_noise, points.shape)
        centre = rotate((low + high) / 2, angle) + random.normal(0, 0.7, 2)
        size = (high - low) * random.uniform(0.9, 1.1, 2)
        orientation = random.normal(-math.degrees(angle), 5)
        start = time.process_time()
        try:
            fit = fit_template(
                points, form, centre=centre, size=size, orientation=orientation, settings=settings
            )
            times.append(1000 * (time.process_time() - start))
            errors.append(hausdorff(fit.building, house))
        except ReconstructionError:
            errors.append(math.inf)
    return median(errors), median(times)


def fitting_time() -> float:
    """Return the median CPU milliseconds to place and fit a named template on 2,000 points.

    Making the solid is left out.
    """
    times = []
    for form, house, _, random in cases(2):
        points = scan(house, Survey(density=2000 / house.plan().area, roof_only=True), random)
        cloud = prepare(points, None, Settings())
        low, high = np.reshape(house.plan().bounds, (2, 2))
        place = Rectangle(*((low + high) / 2 - cloud.origin[:2] + 0.5), 0.05, *(high - low))
        start = time.process_time()
        guided_roof(load_templates()[form], place, False, cloud, Cost.of(cloud, 1), Settings())
        times.append(1000 * (time.process_time() - start))
    return median(times)


def main(count: int) -> None:
    """Print the figures of automatic and of guided fits, on `count` houses of each form."""
    for name, settings in (("exact", {}), ("sampled", {"exact_coverage": False})):
        for density in (4, 15):
            rows = fit_automatically(density, count, Settings(method="template", **settings))
            right = fmean(form == found for form, found, _ in rows)
            distance = median(row[2] for row in rows)
            print(f"{name}, {density} points/m²: right {right:.3f}, Hausdorff {distance:.2f} m")
            print("  mistaken:", [f"{form} as {found}" for form, found, _ in rows if form != found])
    for condition in CONDITIONS:
        distance, milliseconds = fit_from_placement(condition, count, Settings())
        print(f"{condition}: Hausdorff {distance:.2f} m in {milliseconds:.0f} ms")
    print(f"one fit: {fitting_time():.0f} ms")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
