"""Simulated scans to learn roof shapes from: of made-up houses, of terraces, and of published city models."""

import gzip
import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.frames import rotate
from roofnet.geometry.polygons import polygon_triangles
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.files import reading
from roofnet.model.shapes import COMPOUND, shape_of_code
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.scanner import Survey, random_survey, scan, scan_mesh
from roofnet.simulation.terraces import terraced_house

# The shapes whose slopes break at a knee, each with the simulator's forms that bear its name.
KNEED_FORMS = {"half_hip": ("half_hip", "dutch_gable"), "mansard": ("mansard", "gambrel")}

# The roof codes of the German survey authorities (AdV), where they are not SIG3D's.
_ADV_CODES = {
    "2100": "shed",
    "3100": "gable",
    "3200": "hip",
    "3300": "half_hip",
    "3400": "mansard",
    "3500": "pyramid",
}
# A building takes the code of its first part, if that covers this share of its plan.
_LEAST_MAIN_SHARE = 0.6
# That part must also cover this many square metres.
_LEAST_MAIN_AREA = 12.0


class CityShape(NamedTuple):
    """A published building as a mesh, standing at the origin."""

    vertices: Floats
    triangles: Ints
    plan: BaseGeometry
    """Its outline as seen from above."""
    shape: str
    """The name of its roof's shape."""


def kneed_scan(shape: str, random: Generator) -> Floats:
    """Scan a made-up house of one of the shapes in `KNEED_FORMS`, turned at random."""
    house = compound_house(str(random.choice(KNEED_FORMS[shape])), random)
    turned = house.moved(0, 0, random.uniform(0, math.tau))
    return scan(turned, _dense_survey(random), random)


def terrace_scan(shape: str, random: Generator) -> Floats:
    """Scan a made-up terraced house with its neighbours, and cut it out by its footprint."""
    house, footprint = terraced_house(shape, random)
    return _cut_out(scan(house, _dense_survey(random), random), footprint, random)


def city_scan(building: CityShape, random: Generator) -> Floats:
    """Scan a published building. Most scans are then cut out by its outline."""
    survey = _dense_survey(random)
    points = scan_mesh(building.vertices, building.triangles, building.plan, (), survey, random)
    return _cut_out(points, building.plan, random) if random.random() < 0.6 else points


def _dense_survey(random: Generator) -> Survey:
    """Draw a lidar survey that is dense enough for a small roof to show its shape."""
    return replace(random_survey(random, log_uniform(random, 3, 25)), margin=0.5)


def _cut_out(points: Floats, footprint: BaseGeometry, random: Generator) -> Floats:
    """Return the raised points within a footprint, which is always a little off, turned at random."""
    is_within = shapely.contains_xy(footprint, points[:, :2] + random.normal(0, 0.15, 2))
    return rotate(points[is_within & (points[:, 2] > 1)], random.uniform(0, math.tau))


def city_shapes(path: Path) -> Iterator[CityShape]:
    """Yield the buildings whose `roofType` names a shape, from a model in metres or a folder of them."""
    for stored in _stored_buildings(path):
        shape = _shape_of(stored)
        # Most roofs that are published as a mixed form have a hip at one end, which here is a hip.
        if not stored.faces or not shape or shape == COMPOUND:
            continue
        corners = np.concatenate([face.rings[0] for face in stored.faces])
        origin = np.append(corners[:, :2].mean(axis=0), corners[:, 2].min())
        vertices, triangles, face_numbers = polygon_triangles([face.rings for face in stored.faces], origin)
        plans = np.asarray(shapely.make_valid(shapely.polygons(vertices[triangles][..., :2])))
        has_area = shapely.area(plans) > 1e-6
        is_main = face_numbers < len(stored.building.faces)
        plan = shapely.union_all(plans[has_area], grid_size=1e-3)
        main_plan = shapely.union_all(plans[has_area & is_main], grid_size=1e-3)
        if main_plan.area >= max(_LEAST_MAIN_SHARE * plan.area, _LEAST_MAIN_AREA):
            yield CityShape(vertices, triangles, plan, shape)


def _shape_of(stored: StoredBuilding) -> str | None:
    """Return the shape that a building's `roofType` names in AdV's or SIG3D's codes, if any."""
    code = str(stored.building.attributes.get("roofType", stored.roof_type))
    return _ADV_CODES[code] if code in _ADV_CODES else shape_of_code(code)


def _stored_buildings(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a city model, or of each in a folder. The files may be gzipped."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    for file in files:
        if file.suffix != ".gz":
            yield from read_model(file)
            continue
        with tempfile.TemporaryDirectory() as folder:
            unpacked = Path(folder, file.stem)
            with reading(file):
                unpacked.write_bytes(gzip.decompress(file.read_bytes()))
            yield from read_model(unpacked)
