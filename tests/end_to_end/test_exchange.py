"""Published city models, read and written in each format and read again."""

import csv
import json
import os
import re
import struct
from itertools import islice

import numpy as np
import pyogrio.raw
import pytest
import shapely

import roofnet
from roofnet.io.citymodels.levels import LevelChoice

# A run takes the first few buildings of each model. With ROOFNET_WHOLE_MODELS set, it takes them all.
BUILDING_COUNT = None if os.environ.get("ROOFNET_WHOLE_MODELS") else 3

pytestmark = pytest.mark.filterwarnings("ignore:.*has no room for level")


@pytest.fixture(scope="module")
def models(data):
    paths = sorted([*(data / "city-models").iterdir(), *(data / "nrw-models").iterdir()])
    return {path.name: list(islice(roofnet.read_buildings(path), BUILDING_COUNT)) for path in paths}


def assert_same_part(before, after, *, is_gml):
    # CityGML has no booleans, but True == 1.
    assert after.attributes.items() >= before.attributes.items()
    assert after.attributes.keys() - before.attributes.keys() <= {"measuredHeight"}
    assert len(after.installations) == len(before.installations)
    # CityGML has room for one LoD1, whose faces have no attributes.
    choice = LevelChoice(slot_of=lambda name: name[0]) if is_gml else LevelChoice()
    for level, copy in zip(choice.of(before), LevelChoice().of(after), strict=True):
        assert copy.name == level.name
        # CityJSON has the faces of a solid before any loose ones.
        faces, copies = (
            sorted(item.all_faces, key=lambda face: not face._is_in_solid) for item in (level, copy)
        )
        for face, other in zip(faces, copies, strict=True):
            assert list(map(len, other.rings)) == list(map(len, face.rings))
            assert np.abs(np.concatenate(other.rings) - np.concatenate(face.rings)).max() < 0.00051
            if level.name >= "2" or not is_gml:
                assert (other.kind, other.attributes) == (face.kind, face.attributes)
                assert other._is_in_solid == face._is_in_solid or level.name < "1"


def shown_area(building):
    return sum(face.area for face in building._all_faces)


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json", ".jsonl"])
def test_city_models_keep_buildings_polygons_and_attributes(models, tmp_path, ending):
    for buildings in models.values():
        roofnet.write(buildings, path := tmp_path / f"a{ending}", overwrite=True)
        for before, after in zip(buildings, roofnet.read_buildings(path), strict=True):
            assert after.crs == before.crs and "warning" not in before.attributes
            for part, copy in zip((before, *before.parts), (after, *after.parts), strict=True):
                assert_same_part(part, copy, is_gml="gml" in ending)


def test_obj_keeps_buildings_and_their_surface(models, tmp_path):
    for buildings in models.values():
        roofnet.write(buildings, path := tmp_path / "a.obj", overwrite=True)
        areas = [shown_area(building) for building in roofnet.read_buildings(path)]
        # Corners are rounded to millimetres, and a face that is warped or crosses itself grows when cut up.
        assert areas == pytest.approx(list(map(shown_area, buildings)), rel=0.003)


def gltf_in(path):
    content = path.read_bytes()
    (size,) = struct.unpack_from("<I", content, 12)
    return json.loads(content[20 : 20 + size])


def test_gltf_keeps_buildings_attributes_and_triangles(models, tmp_path):
    def corner_count(document):
        primitives = [primitive for mesh in document["meshes"] for primitive in mesh["primitives"]]
        return sum(document["accessors"][item["attributes"]["POSITION"]]["count"] for item in primitives)

    for buildings in models.values():
        roofnet.write(buildings, tmp_path / "a.glb", overwrite=True)
        model = gltf_in(tmp_path / "a.glb")
        for building, node in zip(buildings, model["nodes"], strict=True):
            assert node["extras"].items() >= building.attributes.items() and "mesh" in node
        if buildings[0].crs is not None:
            roofnet.write(buildings, tmp_path / "a.3dtiles", overwrite=True, geoid_height=0)
            tiles = list(map(gltf_in, (tmp_path / "a.3dtiles/tiles").iterdir()))
            tables = [tile["extensions"]["EXT_structural_metadata"]["propertyTables"][0] for tile in tiles]
            assert sum(table["count"] for table in tables) == len(buildings)
            assert sum(map(corner_count, tiles)) == corner_count(model)


@pytest.mark.parametrize("name", ["a.gpkg", "a.gml"])
def test_gdal_gets_buildings_attributes_and_geometry(models, tmp_path, name):
    for buildings in models.values():
        roofnet.write(buildings, tmp_path / name, overwrite=True, gml_profile="gdal")
        layer, _, shapes, columns = pyogrio.raw.read(tmp_path / name, layer=0)
        for row, (building, shape) in enumerate(zip(buildings, shapely.from_wkb(shapes), strict=True)):
            # A GeoPackage has a column `fid` of its own, so that attribute gets a number.
            cells = {
                re.sub(r"^fid_\d+", "fid", key): column[row]
                for key, column in zip(layer["fields"], columns, strict=True)
            }
            assert {key: cells[key] for key in building.attributes} == building.attributes
            if name == "a.gpkg":
                assert shape.is_valid and shape.area == pytest.approx(building.footprint.area) != 0
            else:
                assert len(shape.geoms) == len(building._all_faces)


def test_csv_keeps_buildings_and_attributes(models, tmp_path):
    for buildings in models.values():
        roofnet.write(buildings, tmp_path / "a.csv", overwrite=True)
        with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
            for building, row in zip(buildings, csv.DictReader(file), strict=True):
                assert all(
                    row[key].removeprefix("'") == str(value) for key, value in building.attributes.items()
                )
