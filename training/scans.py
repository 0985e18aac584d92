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

KNEED_FORMS = {"half_hip": ("half_hip", "dutch_gable"), "mansard": ("mansard", "gambrel")}

# The codes of the German survey authorities (AdV), where they are not SIG3D's.
_ADV_CODES = {
    "2100": "shed",
    "3100": "gable",
    "3200": "hip",
    "3300": "half_hip",
    "3400": "mansard",
    "3500": "pyramid",
}
# A building takes the code of its first part, if that covers this share of its plan.
_MAIN_SHARE = 0.6
_LEAST_AREA = 12.0


class CityShape(NamedTuple):
    """A published building, standing at the origin."""

    vertices: Floats
    triangles: Ints
    plan: BaseGeometry
    shape: str


def kneed_scan(shape: str, random: Generator) -> Floats:
    house = compound_house(str(random.choice(KNEED_FORMS[shape])), random)
    return scan(house.moved(0, 0, random.uniform(0, math.tau)), _survey(random), random)


def terrace_scan(shape: str, random: Generator) -> Floats:
    house, footprint = terraced_house(shape, random)
    return _cut(scan(house, _survey(random), random), footprint, random)


def city_scan(building: CityShape, random: Generator) -> Floats:
    points = scan_mesh(building.vertices, building.triangles, building.plan, (), _survey(random), random)
    return _cut(points, building.plan, random) if random.random() < 0.6 else points


def _survey(random: Generator) -> Survey:
    """Dense enough for a small roof to show its shape."""
    return replace(random_survey(random, log_uniform(random, 3, 25)), margin=0.5)


def _cut(points: Floats, footprint: BaseGeometry, random: Generator) -> Floats:
    """What the network is shown of a building with a footprint, which is always a little off."""
    is_within = shapely.contains_xy(footprint, points[:, :2] + random.normal(0, 0.15, 2))
    return rotate(points[is_within & (points[:, 2] > 1)], random.uniform(0, math.tau))


def city_shapes(path: Path) -> Iterator[CityShape]:
    """The buildings of a model in metres, or of a folder of them, whose `roofType` names a shape."""
    for stored in _buildings(path):
        code = str(stored.building.attributes.get("roofType", stored.roof_type))
        shape = _ADV_CODES.get(code) or shape_of_code(code)
        # Most roofs that are published as a mixed form have a hip at one end, which here is a hip.
        if not stored.faces or not shape or shape == COMPOUND:
            continue
        corners = np.concatenate([face.rings[0] for face in stored.faces])
        origin = np.append(corners[:, :2].mean(axis=0), corners[:, 2].min())
        vertices, triangles, owners = polygon_triangles([face.rings for face in stored.faces], origin)
        plans = np.asarray(shapely.make_valid(shapely.polygons(vertices[triangles][..., :2])))
        plan, main = (
            shapely.union_all(plans[is_part & (shapely.area(plans) > 1e-6)], grid_size=1e-3)
            for is_part in (True, owners < len(stored.building.faces))
        )
        if main.area >= max(_MAIN_SHARE * plan.area, _LEAST_AREA):
            yield CityShape(vertices, triangles, plan, shape)


def _buildings(path: Path) -> Iterator[StoredBuilding]:
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        if file.suffix != ".gz":
            yield from read_model(file)
            continue
        with tempfile.TemporaryDirectory() as folder:
            with reading(file):
                Path(folder, file.stem).write_bytes(gzip.decompress(file.read_bytes()))
            yield from read_model(Path(folder, file.stem))
