"""Simulated and real buildings and towns, in search of faults: `soak.py [COUNT]`.

Of COUNT simulated houses, a fifth are scans of published city models. A quarter get a footprint, and a tenth
a named method. For each hundred there is a large building, and for each five hundred an unclassified town.
The real sets are moved about, and the real tiles run as they are. Prints each fault with the case that
repeats it, and exits with 1 if there is any.
"""

import math
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import shapely

from common import BUILDINGS, SETS, SHARED, print_header, print_row
from roofnet import ReconstructionError, Settings, read_points, reconstruct, reconstruct_files
from roofnet.batch.warming import warm_up
from roofnet.geometry.frames import rotate
from roofnet.geometry.polygons import polygon_triangles
from roofnet.io.citymodels.read import read_model
from roofnet.io.datasets.simulated import write_tile
from roofnet.model.shapes import SHAPES
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.compounds import FORMS, compound_house
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import random_house
from roofnet.simulation.layouts import body_of, old_town, suburb
from roofnet.simulation.scanner import drone_survey, random_survey, scan, scan_mesh
from roofnet.simulation.town import town_of

FAR = np.array([654_321.987, 5_432_109.876, 1234.567])
HANG_SECONDS = 120
TOWN_WIDTH = 100


class Outcome(NamedTuple):
    case: str
    status: str
    """A building's own, or "crash" or "invalid"."""
    shape: str
    seconds: float


@cache
def city_shapes() -> list:
    """The triangles and plan of each published building, standing at the origin."""
    shapes = []
    for path in sorted((SHARED / "data/city-models").iterdir()):
        for faces in (building.faces for building in read_model(path) if building.faces):
            origin = np.concatenate([face.rings[0] for face in faces]).min(axis=0)
            vertices, triangles, _ = polygon_triangles([face.rings for face in faces], origin)
            plans = shapely.make_valid(shapely.polygons(vertices[triangles][..., :2]))
            plan = shapely.union_all(plans[shapely.area(plans) > 1e-6], grid_size=1e-3)
            if plan.area >= Settings().min_building_area:
                shapes.append((vertices, triangles, plan))
    return shapes


def simulated(seed: int):
    """Points, footprint, settings and the survey's density."""
    random = np.random.default_rng([8, seed])
    survey = drone_survey(random) if random.random() < 0.05 else random_survey(random)
    if seed % 5 == 0:
        vertices, triangles, plan = city_shapes()[seed // 5 % len(city_shapes())]
        points = scan_mesh(vertices, triangles, plan, (), survey, random)
    else:
        house = (
            compound_house(random.choice(FORMS), random)
            if seed % 5 == 1
            else random_house(random.choice(SHAPES), random)
        )
        house = house.moved(0, 0, random.uniform(0, math.tau))
        points, plan = scan(house, survey, random), house.plan()
    method = (
        random.choice(["primitive", "template", "topology", "partition"]) if random.random() < 0.1 else "auto"
    )
    return points, plan if random.random() < 0.25 else None, Settings(method=method), survey.density


def moved(points, footprint, change: str, seed: int):
    random = np.random.default_rng(seed)
    angle = random.uniform(0, math.tau)
    move = {
        "as it is": lambda xy: xy,
        "rotated": lambda xy: rotate(xy, angle),
        "shifted": lambda xy: xy + FAR[: xy.shape[1]],
        "mirrored": lambda xy: xy * (-1, 1, 1)[: xy.shape[1]],
        "thinned": lambda xy: xy[random.random(len(xy)) < 0.4],
    }[change]
    return move(points), footprint and shapely.transform(footprint, move)


def outcome(case: str, points, footprint, settings: Settings) -> Outcome:
    def hang(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, hang)
    signal.alarm(HANG_SECONDS)
    start, shape = time.process_time(), ""
    try:
        building = reconstruct(points, footprint, settings=settings)
        status, shape = building.status, building.attributes["roof_shape"]
        if building_errors(building):
            status = "invalid"
    except ReconstructionError:
        status = "failed"
    except Exception as error:
        status, case = "crash", f"{case}: {error!r}"
    signal.alarm(0)
    return Outcome(case, status, shape, time.process_time() - start)


def soak_simulated(seed: int) -> tuple[str, dict[str, Outcome]]:
    points, footprint, settings, density = simulated(seed)
    group = (
        "named methods" if settings.method != "auto" else "4 points/m² or more" if density >= 4 else "sparser"
    )
    changes = ["as it is", *["rotated", "shifted"] * (seed % 7 == 0)]
    return f"simulated, {group}", {
        change: outcome(f"seed {seed} {change}", *moved(points, footprint, change, seed), settings)
        for change in changes
    }


def soak_real(path) -> tuple[str, dict[str, Outcome]]:
    points = read_points(path)
    return path.parents[1].name, {
        change: outcome(f"{path.name} {change}", *moved(points, None, change, len(points)), Settings())
        for change in ("as it is", "rotated", "shifted", "mirrored", "thinned")
    }


def soak_large(seed: int) -> tuple[str, dict[str, Outcome]]:
    """Overlapping wings of up to 100 m, flat, pitched, saw-toothed or vaulted, with units on them."""
    random = np.random.default_rng([9, seed])
    plan = random.uniform(-70, 70, (int(140**2 * random.uniform(2, 12)), 2))
    heights = np.zeros(len(plan))
    for _ in range(random.integers(2, 7)):
        turn = random.choice([0, math.pi / 2, random.uniform(0, math.pi)])
        (x, y), size = rotate(plan - random.uniform(-15, 15, 2), turn).T, random.uniform((6, 20), (25, 50))
        bay = random.choice([4, 10, 2 * size[0]])
        across = (x + size[0]) % bay
        tops = 0 * x, np.minimum(across, bay - across), across / 2, np.sqrt(across * (bay - across))
        top = random.uniform(4, 25) + random.uniform(0.1, 0.7) * tops[random.integers(len(tops))]
        heights = np.maximum(heights, np.where((np.abs(x) < size[0]) & (np.abs(y) < size[1]), top, 0))
    for centre in random.uniform(-40, 40, (random.integers(60), 2)):
        is_unit = (np.abs(plan - centre) < random.uniform(0.5, 3, 2)).all(axis=1) & (heights > 0)
        heights[is_unit] += random.uniform(0.5, 3)
    points = np.column_stack([rotate(plan, random.uniform(0, math.tau)), heights])[heights > 0]
    points += random.normal(0, random.uniform(0.01, 0.08), points.shape)
    return "simulated, large", {"as it is": outcome(f"large seed {seed}", points, None, Settings())}


def soak_town(seed: int) -> list[tuple[str, dict[str, Outcome]]]:
    random = np.random.default_rng([10, seed])
    houses = old_town(TOWN_WIDTH, random) if seed % 2 else map(body_of, suburb(SHAPES, TOWN_WIDTH, random))
    returns = survey_town(town_of(list(houses), TOWN_WIDTH, random), random_survey(random), random)
    with tempfile.TemporaryDirectory() as scratch:
        write_tile(returns, tile := Path(scratch, f"town-{seed}.laz"))
        return soak_scene([tile], "simulated towns")


def soak_scene(files: list[Path], group: str = "real tiles") -> list[tuple[str, dict[str, Outcome]]]:
    """A building's time is that since the one before, so a block's falls on its first."""
    rows, last = [], time.process_time()
    for building in reconstruct_files(files, mode="scene", jobs=1):
        reason, seconds = str(building.attributes.get("reason")), time.process_time() - last
        status = "crash" if "a fault in" in reason else building.status
        status = "invalid" if building.faces and building_errors(building) else status
        case = f"{files[0].parent.name}/{files[0].name}, {building.source_id}: {reason}"
        rows.append((group, {"as it is": Outcome(case, status, "", seconds)}))
        last = time.process_time()
    return rows


def report(results: list[tuple[str, dict[str, Outcome]]]) -> list[Outcome]:
    statuses, changes = ("crash", "invalid", "failed", "fallback"), ("rotated", "shifted", "mirrored")
    print_header("cases", "runs", *statuses, "slowest, s", *(f"same shape {change}" for change in changes))
    for group in [*sorted({group for group, _ in results}), "all"]:
        rows = [row for kind, row in results if group in (kind, "all")]
        outcomes = [result for row in rows for result in row.values()]
        counts = Counter(result.status for result in outcomes)
        same = (
            [row[change].shape == row["as it is"].shape for row in rows if change in row]
            for change in changes
        )
        slowest = f"{max(result.seconds for result in outcomes):.1f}"
        print_row(
            group,
            len(outcomes),
            *map(counts.__getitem__, statuses),
            slowest,
            *(np.mean(matches) if matches else "" for matches in same),
        )
    return [result for result in outcomes if result.status in ("crash", "invalid")]


def main(count: int) -> None:
    warm_up()
    paths = [path for name in SETS for path in sorted((BUILDINGS / name / "points").iterdir())]
    scenes = [sorted(folder.glob("*.laz")) for folder in sorted((SHARED / "data/tiles").iterdir())]
    with ProcessPoolExecutor() as pool:
        towns = pool.map(soak_scene, scenes), pool.map(soak_town, range(count // 500))
        buildings = (
            pool.map(soak_large, range(count // 100)),
            pool.map(soak_simulated, range(count), chunksize=50),
            pool.map(soak_real, paths, chunksize=10),
        )
        faults = report([*chain.from_iterable(chain(*towns)), *chain(*buildings)])
    for fault in faults:
        print(fault.status, fault.case)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
