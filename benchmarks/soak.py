"""Simulated and real buildings and towns, in search of faults: `soak.py [COUNT] [--sites]`.

Of COUNT simulated houses, a fifth are scans of published city models. A quarter get a footprint, and a tenth
a named method. For each hundred there is a large building, and for each five hundred an unclassified town.
For each two hundred there is a site with a slope, terraces, strips that disagree or uneven density, whose
houses are compared with the truth; `--sites` runs those alone. The real sets are moved about, and the real
tiles run as they are. Prints each fault with the case that repeats it, and exits with 1 if there is any.
"""

import argparse
import math
import os
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import chain, tee
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import shapely

from common import BUILDINGS, SETS, SHARED, print_header, print_row
from hillsides import LEAST_DWELLING, RIGHT_SHARE, SITE_KINDS, Verdict, judge_houses, write_site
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

# The shift, in metres, that takes a building to coordinates as large as those of real maps.
FAR = np.array([654_321.987, 5_432_109.876, 1234.567])
# A building that takes longer than this counts as a crash.
HANG_SECONDS = 120
# The side of a simulated town, in metres.
TOWN_WIDTH = 100


class Outcome(NamedTuple):
    """What became of one building, and the CPU seconds that it took."""

    case: str
    status: str
    """The building's own status, or "crash" or "invalid"."""
    shape: str
    seconds: float


@cache
def city_shapes() -> list:
    """Return the vertices, triangles and plan of each published building, standing at the origin."""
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


def simulate_case(seed: int):
    """Return a simulated building's points, its footprint or None, its settings, and the survey's density."""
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
        points = scan(house, survey, random)
        plan = house.plan()
    method = "auto"
    if random.random() < 0.1:
        method = random.choice(["primitive", "template", "topology", "partition"])
    footprint = plan if random.random() < 0.25 else None
    return points, footprint, Settings(method=method), survey.density


def change_case(points, footprint, change: str, seed: int):
    """Return the points and the footprint, turned, shifted, mirrored or thinned as `change` says."""
    random = np.random.default_rng(seed)
    angle = random.uniform(0, math.tau)
    move = {
        "as it is": lambda xy: xy,
        "rotated": lambda xy: rotate(xy, angle),
        "shifted": lambda xy: xy + FAR[: xy.shape[1]],
        "mirrored": lambda xy: xy * (-1, 1, 1)[: xy.shape[1]],
        "thinned": lambda xy: xy[random.random(len(xy)) < 0.4],
    }[change]
    if not footprint:
        return move(points), footprint
    return move(points), shapely.transform(footprint, move)


def run_case(case: str, points, footprint, settings: Settings) -> Outcome:
    """Reconstruct and validate one building, and return its outcome, even if it crashes or hangs."""

    def hang(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, hang)
    signal.alarm(HANG_SECONDS)
    start = time.process_time()
    shape = ""
    try:
        building = reconstruct(points, footprint, settings=settings)
        status = building.status
        shape = building.attributes["roof_shape"]
        if building_errors(building):
            status = "invalid"
    except ReconstructionError:
        status = "failed"
    except Exception as error:
        status = "crash"
        case = f"{case}: {error!r}"
    signal.alarm(0)
    return Outcome(case, status, shape, time.process_time() - start)


def soak_simulated(seed: int) -> tuple[str, dict[str, Outcome]]:
    """Run one simulated building, and return its group's name and its outcome after each change."""
    points, footprint, settings, density = simulate_case(seed)
    if settings.method != "auto":
        group = "named methods"
    elif density >= 4:
        group = "4 points/m² or more"
    else:
        group = "sparser"
    changes = ["as it is"]
    if seed % 7 == 0:
        changes += ["rotated", "shifted"]
    return f"simulated, {group}", {
        change: run_case(f"seed {seed} {change}", *change_case(points, footprint, change, seed), settings)
        for change in changes
    }


def soak_real(path) -> tuple[str, dict[str, Outcome]]:
    """Run one real building, and return its set's name and its outcome after each change."""
    points = read_points(path)
    return path.parents[1].name, {
        change: run_case(f"{path.name} {change}", *change_case(points, None, change, len(points)), Settings())
        for change in ("as it is", "rotated", "shifted", "mirrored", "thinned")
    }


def soak_large(seed: int) -> tuple[str, dict[str, Outcome]]:
    """Run one large simulated building, and return its group's name and its outcome.

    It has overlapping wings of up to 100 m, flat, pitched, saw-toothed or vaulted, with units on them.
    """
    random = np.random.default_rng([9, seed])
    plan = random.uniform(-70, 70, (int(140**2 * random.uniform(2, 12)), 2))
    heights = np.zeros(len(plan))
    for _ in range(random.integers(2, 7)):
        turn = random.choice([0, math.pi / 2, random.uniform(0, math.pi)])
        x, y = rotate(plan - random.uniform(-15, 15, 2), turn).T
        size = random.uniform((6, 20), (25, 50))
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
    return "simulated, large", {"as it is": run_case(f"large seed {seed}", points, None, Settings())}


def soak_town(seed: int) -> list[tuple[str, dict[str, Outcome]]]:
    """Run a simulated suburb or old town, and return the group's name and the outcome of each building."""
    random = np.random.default_rng([10, seed])
    houses = old_town(TOWN_WIDTH, random) if seed % 2 else map(body_of, suburb(SHAPES, TOWN_WIDTH, random))
    returns = survey_town(town_of(list(houses), TOWN_WIDTH, random), random_survey(random), random)
    with tempfile.TemporaryDirectory() as scratch:
        tile = Path(scratch, f"town-{seed}.laz")
        write_tile(returns, tile)
        return soak_scene([tile], "simulated towns")


def soak_site(seed: int) -> tuple[list[tuple[str, dict[str, Outcome]]], list[Verdict]]:
    """Run a simulated site, and return the outcomes of its buildings and the verdicts on its true houses."""
    warnings.filterwarnings("ignore", "flight strips differ")
    with tempfile.TemporaryDirectory() as scratch:
        site, tile, footprints = write_site(seed, Path(scratch))
        found = reconstruct_files(tile, mode="scene", footprints=footprints, crs="EPSG:28992", jobs=1)
        timed, kept = tee(found)
        rows = scene_outcomes(timed, tile, f"sites, {SITE_KINDS[seed % len(SITE_KINDS)]}")
        return rows, judge_houses(site, list(kept), f"site {seed}")


def soak_scene(files: list[Path], group: str = "real tiles") -> list[tuple[str, dict[str, Outcome]]]:
    """Run the tiles of one scene, and return the group's name and the outcome of each building."""
    return scene_outcomes(reconstruct_files(files, mode="scene", jobs=1), files[0], group)


def scene_outcomes(buildings, tile: Path, group: str) -> list[tuple[str, dict[str, Outcome]]]:
    """Validate a scene's buildings as they are made, and return the group's name and the outcome of each.

    A building's time is that since the one before, so a block's time falls on its first building.
    """
    rows = []
    last = time.process_time()
    for building in buildings:
        reason = str(building.attributes.get("reason"))
        seconds = time.process_time() - last
        if building.faces and building_errors(building):
            status = "invalid"
        elif "a fault in" in reason:
            status = "crash"
        else:
            status = building.status
        case = f"{tile.parent.name}/{tile.name}, {building.source_id}: {reason}"
        rows.append((group, {"as it is": Outcome(case, status, "", seconds)}))
        last = time.process_time()
    return rows


def report(results: list[tuple[str, dict[str, Outcome]]]) -> list[Outcome]:
    """Print a row for each group of results, and return the outcomes that crashed or are invalid."""
    statuses = ("crash", "invalid", "failed", "fallback")
    changes = ("rotated", "shifted", "mirrored")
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
    # The last group was "all".
    return [result for result in outcomes if result.status in ("crash", "invalid")]


def report_sites(verdicts_by_site: list[list[Verdict]]) -> None:
    """Print how many of the true houses on each kind of site are `ok` and right, and then the wrong ones."""
    print_header("sites", "houses", "missed", "ok", "of those, right", "floor within 0.5 m")
    step = len(SITE_KINDS)
    groups = {kind: list(chain(*verdicts_by_site[number::step])) for number, kind in enumerate(SITE_KINDS)}
    groups["all"] = list(chain(*verdicts_by_site))
    groups[f"over {LEAST_DWELLING} m²"] = [house for house in groups["all"] if house.area > LEAST_DWELLING]
    for kind, verdicts in groups.items():
        sound = [verdict for verdict in verdicts if verdict.status == "ok"]
        print_row(
            kind,
            len(verdicts),
            sum(verdict.status == "missed" for verdict in verdicts),
            len(sound),
            np.mean([verdict.right_share >= RIGHT_SHARE for verdict in sound]),
            np.mean([verdict.floor_error < 0.5 for verdict in sound]),
        )
    for verdict in groups["all"]:
        if verdict.status == "ok" and verdict.right_share < RIGHT_SHARE:
            print(f"ok, but right over only {verdict.right_share:.0%}: {verdict.case}")


def soak_all_but_sites(pool: ProcessPoolExecutor, count: int) -> list[tuple[str, dict[str, Outcome]]]:
    """Run the real data and `count` simulated houses, with their share of towns and large buildings."""
    paths = [path for name in SETS for path in sorted((BUILDINGS / name / "points").iterdir())]
    scenes = [sorted(folder.glob("*.laz")) for folder in sorted((SHARED / "data/tiles").iterdir())]
    towns = pool.map(soak_scene, scenes), pool.map(soak_town, range(count // 500))
    buildings = (
        pool.map(soak_large, range(count // 100)),
        pool.map(soak_simulated, range(count), chunksize=50),
        pool.map(soak_real, paths, chunksize=10),
    )
    return [*chain.from_iterable(chain(*towns)), *chain(*buildings)]


def main() -> None:
    """Run the cases that the command line asks for, on all cores."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=20_000)
    parser.add_argument("--sites", action="store_true")
    options = parser.parse_args()
    warm_up()
    with ProcessPoolExecutor() as pool:
        results = [] if options.sites else soak_all_but_sites(pool, options.count)
        sites = list(pool.map(soak_site, range(max(options.count // 200, len(SITE_KINDS)))))
    faults = report([*results, *chain.from_iterable(rows for rows, _ in sites)])
    report_sites([verdicts for _, verdicts in sites])
    for fault in faults:
        print(fault.status, fault.case)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
