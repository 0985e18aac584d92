"""The soak's sites with slopes, terraces, strips that disagree or uneven density, and their truth."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import laspy
import numpy as np
import pyogrio.raw
import shapely

from roofnet.geometry.polygons import polygon_triangles
from roofnet.geometry.tops import tops_at
from roofnet.model.shapes import SHAPES
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.landscapes import Hillside, hillside
from roofnet.simulation.layouts import body_of
from roofnet.simulation.scanner import random_survey

SITE_KINDS = ("slope", "terraces", "strips", "uneven density")
# The side of a site, in metres.
SITE_WIDTH = 90
# The place of a site's south-west corner, in EPSG:28992.
CORNER = np.array([85_010.0, 446_010.0, 50.0])
# A model is right where it is within so many metres of the true roof.
TOLERANCE = 0.5
# A house is right if its model is right over this share of its plan.
RIGHT_SHARE = 0.9
# The area of the smallest dwelling, in square metres. A tenth of a smaller plan holds only a few points.
LEAST_DWELLING = 50
# The width of the edge of a plan that is not scored, in metres. The points do not fix an edge more closely.
UNSCORED_EDGE = 0.3


class Verdict(NamedTuple):
    """How one true house was modelled."""

    case: str
    area: float
    """The area of its plan, in square metres."""
    status: str
    """The status of the model that covers most of the house, or "missed"."""
    right_share: float
    """The share of its plan where the models are within `TOLERANCE` of its roof."""
    floor_error: float
    """The metres by which the floor is outside the range of the true ground along its walls."""


def write_site(seed: int, folder: Path) -> tuple[Hillside, Path, Path | None]:
    """Make and scan a site, and return it with its tile and its file of footprints, if it has one.

    The seed goes through `SITE_KINDS`, then with classes and without, and then with footprints and without.
    """
    random = np.random.default_rng([11, seed])
    kind = SITE_KINDS[seed % 4]
    slope = {"slope": random.uniform(0.1, 0.4), "terraces": random.uniform(0.05, 0.2)}.get(kind, 0.02)
    site = hillside(SHAPES, SITE_WIDTH, slope, random, is_terraced=kind == "terraces")
    survey = replace(random_survey(random, log_uniform(random, 3, 15)), gaps=0)
    if kind == "strips":
        single = replace(survey, density=survey.density / 2, strips=1)
        flights = [survey_town(site.town, single, random)[:2] for _ in range(2)]
        flights[1][0][:, 2] += random.uniform(0.1, 0.4)
    elif kind == "uneven density":
        points, codes, _ = survey_town(site.town, random_survey(random, random.uniform(12, 30)), random)
        is_kept = np.sin(points[:, 0] * math.tau / random.uniform(30, 60)) > 0
        sparse = survey_town(site.town, random_survey(random, random.uniform(2, 4)), random)
        flights = [sparse[:2], (points[is_kept], codes[is_kept])]
    else:
        flights = [survey_town(site.town, survey, random)[:2]]

    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales = np.full(3, 0.001)
    tile = laspy.LasData(header)
    tile.x, tile.y, tile.z = (np.concatenate([points for points, _ in flights]) + CORNER).T
    tile.point_source_id = np.repeat(np.arange(len(flights)) + 1, [len(codes) for _, codes in flights])
    if seed // 4 % 2:
        tile.classification = np.concatenate([codes for _, codes in flights])
    tile_path = folder / f"site-{seed}.las"
    tile.write(tile_path)
    if not seed // 8 % 2:
        return site, tile_path, None
    plans = shapely.transform([house.plan() for house in site.houses], lambda xy: xy + CORNER[:2])
    plans_path = folder / "plans.gpkg"
    pyogrio.raw.write(plans_path, shapely.to_wkb(plans), [], [], crs="EPSG:28992", geometry_type="Unknown")
    return site, tile_path, plans_path


def judge_houses(site: Hillside, buildings: list, name: str) -> list[Verdict]:
    """Compare each true house of a site with the buildings that were made of the site."""
    built = [building for building in buildings if building.faces]
    meshes = [_mesh_of(building) for building in built]
    verdicts = []
    for number, (house, floor) in enumerate(zip(site.houses, site.floors, strict=True)):
        places = _places_in(house.plan().buffer(-UNSCORED_EDGE))
        corners = body_of(house).triangles.reshape(-1, 3)
        # A body's triangles face either way, and only those that face up are seen.
        triangles = np.arange(len(corners)).reshape(-1, 3)
        truth = tops_at(places, corners, np.vstack([triangles, triangles[:, ::-1]]))[0] + floor
        # A roof that the hill has buried cannot be seen.
        is_seen = truth > site.town.terrain(places)
        tops = np.array([tops_at(places[is_seen], *mesh)[0] for mesh in meshes]).reshape(-1, is_seen.sum())
        covers = np.isfinite(tops).sum(axis=1)
        case = f"{name}, house {number}"
        if not covers.any():
            verdicts.append(Verdict(case, house.plan().area, "missed", 0, 0))
            continue
        building = built[covers.argmax()]
        is_right = np.abs(tops.max(axis=0) - truth[is_seen]) < TOLERANCE
        # On a terrace the terrain lies under the plot, and on a slope it passes through the floor.
        ground = site.town.terrain(shapely.get_coordinates(house.plan()))
        if ground.max() < floor:
            ground = np.array([floor])
        height = meshes[covers.argmax()][0][:, 2].min()
        floor_error = abs(height - np.clip(height, ground.min(), ground.max()))
        verdicts.append(Verdict(case, house.plan().area, building.status, is_right.mean(), floor_error))
    return verdicts


def _mesh_of(building) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices and triangles of a building with its parts and installations, about `CORNER`."""
    solids = [solid for part in (building, *building.parts) for solid in (part, *part.installations)]
    return polygon_triangles([face.rings for solid in solids for face in solid.faces], CORNER)[:2]


def _places_in(plan) -> np.ndarray:
    """Return the places of a lattice of 25 cm that lie in a plan, as points at height zero."""
    west, south, east, north = plan.bounds
    x, y = np.mgrid[west:east:0.25, south:north:0.25].reshape(2, -1)
    return np.column_stack([x, y, 0 * x])[shapely.contains_xy(plan, x, y)]
