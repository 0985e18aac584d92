"""Whole runs with terrain and textures, read back by other people's readers."""

import io
import json
import shutil
import struct
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import jsonschema
import laspy
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from lxml import etree
from rasterio.transform import Affine

import roofnet
from catalogue import HERE, write_tile
from helpers import hillside as hill
from helpers.pages import data_in
from helpers.tile_clients import load, node
from roofnet.batch.scenery import stages
from roofnet.cli import main
from roofnet.io.citymodels.write import write_models
from roofnet.model.texture import Atlas

ENDINGS = ("gml", "gml3", "json", "jsonl", "obj", "glb", "3dtiles")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    points, classes, colours = hill.hillside()
    return hill.write_coloured(tmp_path_factory.mktemp("hill") / "hill.laz", points, classes, 257 * colours)


@pytest.fixture(scope="module")
def chequered(survey, tmp_path_factory):
    """Write the hillside without its tree in every format, under a photograph in another system."""
    folder = tmp_path_factory.mktemp("chequered")
    points, classes, _ = hill.hillside()
    tile = write_tile(folder / "bare.laz", points[classes != 5], classes[classes != 5])
    photo = hill.write_photo(folder / "photo.tif", crs="EPSG:32631")
    outputs = [f"--output={folder}/city.{ending}" for ending in (*ENDINGS, "csv")]
    flags = [
        "--terrain",
        f"--texture={photo}",
        "--geoid-height=0",
        "--jobs=1",
        f"--report={folder}/city.html",
    ]
    with pytest.raises(SystemExit, match="0"):
        main(["reconstruct", str(tile), *outputs, *flags])
    return folder


@pytest.fixture(scope="module")
def town(survey):
    return list(roofnet.reconstruct_files(survey, terrain=True, texture="points"))


def triangles_in(items):
    return np.concatenate(
        [item.vertices[item.triangles] for item in items if isinstance(item, roofnet.TerrainPatch)]
    )


def buildings_in(items):
    return [item for item in items if isinstance(item, roofnet.Building)]


def painted_in(path):
    if path.suffix == ".glb":
        content = path.read_bytes()
        document = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])
        origin = document["asset"]["extras"]["origin"]
        return hill.painted_in_mesh(path, lambda vertices: vertices[:, [0, 2, 1]] * (1, -1, 1) + origin)
    if path.suffix == ".3dtiles":
        frame = np.reshape(json.loads((path / "tileset.json").read_text())["root"]["transform"], (4, 4))
        to_degrees = pyproj.Transformer.from_crs(4978, 4979, always_xy=True)
        to_plan = pyproj.Transformer.from_crs(4326, hill.CRS, always_xy=True)

        def to_map(vertices):
            *degrees, z = to_degrees.transform(
                *((vertices[:, [0, 2, 1]] * (1, -1, 1)) @ frame[:3, :3] + frame[3, :3]).T
            )
            return np.column_stack([*to_plan.transform(*degrees), z])

        return [surface for tile in path.glob("tiles/*") for surface in hill.painted_in_mesh(tile, to_map)]
    readers = {
        ".obj": hill.painted_in_mesh,
        ".json": hill.painted_in_cityjson,
        ".jsonl": hill.painted_in_cityjson,
    }
    return readers.get(path.suffix, hill.painted_in_citygml)(path)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_chequer_lands_within_a_pixel_on_roofs_and_ground_and_on_no_wall(chequered, ending):
    surfaces = list(painted_in(chequered / f"city.{ending}"))
    assert hill.chequer_misses(*hill.sampled_colours(surfaces)) == 0
    tops = {round(surface.corners[:, 2].min(), 1) for surface in surfaces}
    assert {15, 17, 18.4} <= tops and min(tops) < 8
    assert (
        max(np.ptp(surface.corners[:, 2]) for surface in surfaces if surface.corners[:, 2].max() > 16.5) < 0.2
    )


@pytest.mark.parametrize("ending", ENDINGS[:5])
def test_images_lie_beside_the_model_and_its_buildings_read_back(chequered, ending, cli):
    assert len(list((chequered / f"city_{ending}_textures").iterdir())) == 4
    buildings = list(roofnet.read_buildings(chequered / f"city.{ending}"))
    assert len(buildings) == 2
    assert all(face.kind == "RoofSurface" for each in buildings for face in each.faces if face.slope < 10)
    if ending != "obj":
        assert cli("validate", chequered / f"city.{ending}", "--strict").code == 0


@pytest.mark.parametrize("ending", ENDINGS[:5])
def test_view_shows_what_the_report_does(chequered, ending, view):
    report, viewed = data_in(chequered / "city.html"), view(chequered / f"city.{ending}")
    assert sorted(viewed["images"]) == sorted(report["images"]) and len(report["images"]) == 4
    assert [len(patch[1]) for patch in viewed["terrain"]] == [len(patch[1]) for patch in report["terrain"]]
    assert all(max(shape[4]) >= 0 for _, shape in viewed["buildings"])


def test_the_schemas_pass(chequered, town, data, citygml_schema, tmp_path):
    version_3 = etree.XMLSchema(etree.parse(data / "schemas/xsd/citygml-3.0-all.xsd"))
    for name, schema in (("city.gml", citygml_schema), ("city.gml3", version_3)):
        schema.assertValid(etree.parse(chequered / name))
        roofnet.write(town, tmp_path / name, gml_profile="gdal")
        schema.assertValid(etree.parse(tmp_path / name))
    schemas = data / "schemas/cityjson-2.0.2"
    header, *features = (chequered / "city.jsonl").read_text().splitlines()
    for name, texts in (
        ("cityjson", [header, (chequered / "city.json").read_text()]),
        ("cityjsonfeature", features),
    ):
        validator = jsonschema.Draft7Validator(json.loads((schemas / f"{name}.min.schema.json").read_text()))
        for text in texts:
            validator.validate(json.loads(text))


@pytest.mark.parametrize("lods", [("0", "1.2"), ("1.3", "2.3")])
def test_other_levels_have_textures_and_a_curve_too(survey, lods, citygml_schema, tmp_path):
    settings = roofnet.Settings(lods=lods)
    made = roofnet.reconstruct_files(survey, terrain=True, texture="points", settings=settings)
    roofnet.write(made, tmp_path / "a.gml", settings=settings)
    root = etree.parse(tmp_path / "a.gml")
    citygml_schema.assertValid(root)
    assert len(root.findall(f".//{{*}}lod{lods[1][0]}TerrainIntersection")) == 2
    assert len(root.findall(".//{*}lod1Solid//{*}LinearRing[@{http://www.opengis.net/gml}id]")) >= 2
    assert sum(surface.corners[:, 2].min() > 14.5 for surface in painted_in(tmp_path / "a.gml")) >= 2


def test_gdal_still_gets_the_buildings(town, tmp_path):
    roofnet.write(town, tmp_path / "a.gml", gml_profile="gdal")
    frame = pyogrio.read_dataframe(tmp_path / "a.gml")
    assert frame["source_id"].tolist() == [building.source_id for building in buildings_in(town)]
    assert set(frame.geom_type) == {"MultiPolygon"}


def test_gltf_is_valid_and_a_client_draws_terrain_beside_plain_buildings(chequered, survey, tmp_path):
    roofnet.write(roofnet.reconstruct_files(survey, terrain=True), tmp_path / "a.3dtiles", geoid_height=0)
    assert len(load(chequered / "city.3dtiles")) == 6
    assert node("validate.mjs", *chequered.rglob("*.glb"), *tmp_path.rglob("*.glb")) == []
    assert (
        sorted(name.startswith("terrain") for name in load(tmp_path / "a.3dtiles"))
        == [False] * 2 + [True] * 4
    )


def test_the_tin_follows_the_ground_without_cracks(town):
    points, classes, _ = hill.hillside()
    triangles, ground = triangles_in(town), points[classes == 2]
    assert np.mean(np.abs(hill.heights_on_tin(triangles, ground[:, :2]) - ground[:, 2]) <= 0.3) >= 0.97
    assert len(triangles) < len(ground) / 10
    assert hill.cracks_in(triangles) == []


def test_each_building_has_a_curve_on_the_tin_that_is_nowhere_under_its_floor(town, tmp_path):
    roofnet.write(town, tmp_path / "a.gml")
    written = etree.parse(tmp_path / "a.gml").iter("{*}Building")
    for building, element in zip(buildings_in(town), written, strict=True):
        text = element.findtext("{*}lod2TerrainIntersection//{*}posList")
        curve = shapely.LineString(np.array(text.split(), float).reshape(-1, 3))
        assert curve.is_closed and curve.hausdorff_distance(building.footprint.boundary) < 0.003
        line = shapely.get_coordinates(curve.segmentize(0.05), include_z=True)
        assert line[:, 2] == pytest.approx(hill.heights_on_tin(triangles_in(town), line[:, :2]), abs=0.01)
        assert line[:, 2].min() >= building.attributes["ground_height"]
        assert np.ptp(line[:, 2]) > 1


def test_the_points_colour_the_roofs_and_the_crown_is_left_out(town, tmp_path):
    roofnet.write(town, tmp_path / "a.obj")
    surfaces = list(hill.painted_in_mesh(tmp_path / "a.obj"))
    for colour, low, high in ((hill.RED, 16.9, 19), (hill.BLUE, 14.9, 15.1)):
        roof = [
            each
            for each in surfaces
            if low < each.corners[:, 2].min() < high and np.ptp(each.corners[:, 2]) < 0.1
        ]
        places, colours = hill.sampled_colours(roof * 10)
        assert np.abs(colours - colour).max() < 30
    assert shapely.contains_xy(hill.CROWN, *places.T).any()
    _, colours = hill.sampled_colours([each for each in surfaces if each.corners[:, 2].max() < 14])
    assert np.median(np.abs(colours - hill.SAND).max(axis=1)) < 5


def test_eight_bits_in_two_files_give_the_same_town_and_the_buildings_are_unchanged(town, survey, tmp_path):
    points, classes, colours = hill.hillside()
    for name, rows in (("a.las", points[:, 0] > HERE[0] + 3), ("b.laz", points[:, 0] <= HERE[0] + 3)):
        hill.write_coloured(tmp_path / name, points[rows], classes[rows], colours[rows])
    again = list(roofnet.reconstruct_files(tmp_path, mode="scene", terrain=True, texture="points"))
    roofnet.write(town, tmp_path / "a.glb")
    roofnet.write(again, tmp_path / "b.glb")
    assert (tmp_path / "a.glb").read_bytes() == (tmp_path / "b.glb").read_bytes()
    plain = {building.source_id: building.attributes for building in roofnet.reconstruct_files(survey)}
    assert {building.source_id: building.attributes for building in buildings_in(town)} == plain


def test_a_dem_rules_the_terrain_within_a_box_in_feet(tmp_path):
    points, classes, colours = hill.hillside()
    foot = 1200 / 3937
    tile = hill.write_coloured(tmp_path / "a.laz", points / foot, classes, colours, "EPSG:2263")
    west, north = (HERE[:2] + np.array([-50, 50])) / foot
    rows, columns = np.indices((20, 20)) + 0.5
    transform = Affine(16, 0, west, 0, -16, north)
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 20, 20, 1, "EPSG:2263", transform, "float32"
    ) as dem:
        dem.write(3 * columns + rows, 1)
    box = np.add((-15, -3, 12, 16), np.tile(HERE[:2], 2)) / foot
    made = list(
        roofnet.reconstruct_files(tile, terrain=True, texture="points", dem=tmp_path / "dem.tif", bbox=box)
    )
    triangles = triangles_in(made)
    assert shapely.union_all(shapely.polygons(triangles)).bounds == pytest.approx(box, abs=0.002)
    x, y, z = triangles.reshape(-1, 3).T
    # The cells are steps of 3 feet, and the TIN is the slope through them but where it rises to a floor.
    assert np.median(np.abs(z - (3 * (x - west) + north - y) / 16)) < 1 and len(triangles) < 150
    assert hill.cracks_in(triangles) == [] and len(buildings_in(made)) == 1


def test_cut_buildings_get_textures_unless_they_lie_over_each_other(tmp_path):
    points, classes, colours = hill.hillside()
    for name, plan in (("house", hill.HOUSE), ("shed", hill.SHED)):
        rows = shapely.contains_xy(plan, *(points - HERE).T[:2]) & (classes == 6)
        hill.write_coloured(tmp_path / f"{name}.las", points[rows], classes[rows], colours[rows])
    made = list(roofnet.reconstruct_files(tmp_path, mode="buildings", terrain=True, texture="points"))
    assert [each.source_id for each in buildings_in(made) if each.faces[0]._texture] == ["shed", "house"]
    assert len(triangles_in(made))
    shutil.copy(tmp_path / "house.las", tmp_path / "shed.las")
    with pytest.raises(roofnet.InputError, match="overlap"):
        list(roofnet.reconstruct_files(tmp_path, mode="buildings", texture="points"))


def test_missing_colours_are_named_before_any_building_is_made(survey, cli, tmp_path):
    bare = write_tile(tmp_path / "bare.laz", *hill.hillside()[:2])
    far = hill.write_photo(tmp_path / "far.tif", (900, 900, 910, 910))
    for tile, source, words in (
        (bare, "points", "bare.laz: the points have no colours"),
        (survey, far, "far.tif: the photograph does not reach the points, which cover 154978"),
        (survey, tmp_path / "lost.tif", "lost.tif: No such file"),
    ):
        outcome = cli("reconstruct", tile, "--texture", source, "-o", tmp_path / "a.gml", "--jobs", 1)
        assert outcome.code == 1 and words in outcome.err
        assert sorted(path.name for path in tmp_path.iterdir()) == ["bare.laz", "far.tif"]


def test_a_building_beyond_the_photograph_stays_plain(survey, tmp_path):
    photo = hill.write_photo(tmp_path / "north.tif", (-30, 0, 30, 25))
    with pytest.warns(UserWarning, match="1 of the 2 buildings stay plain"):
        made = list(roofnet.reconstruct_files(survey, texture=photo))
    assert sorted(any(face._texture for face in building.faces) for building in made) == [False, True]


def test_the_folder_of_images_is_replaced_only_when_told_and_never_with_other_files(town, tmp_path):
    roofnet.write(town, tmp_path / "a.json")
    (tmp_path / "a.json").unlink()
    with pytest.raises(roofnet.OutputError, match="a_json_textures: already exists"):
        roofnet.write(town, tmp_path / "a.json")
    roofnet.write(town[-1:], tmp_path / "a.json", overwrite=True)
    assert [path.name for path in (tmp_path / "a_json_textures").iterdir()] == ["atlas_1.jpg"]
    (tmp_path / "a_json_textures/notes.txt").touch()
    with pytest.raises(roofnet.OutputError, match=r"holds notes\.txt"):
        roofnet.write(town, tmp_path / "a.json", overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "a_json_textures"]


def test_a_stopped_run_goes_on_to_the_same_bytes(survey, town, cli, tmp_path, monkeypatch):
    command = "reconstruct", survey, "--terrain", "--texture", "points", "--jobs", 1, "-o", tmp_path / "a.glb"
    paint, painted = stages.paint_atlas, []

    def paint_two(site):
        if len(painted) == 2:
            raise KeyboardInterrupt
        painted.append(site.key)
        return paint(site)

    monkeypatch.setattr(stages, "paint_atlas", paint_two)
    assert "--resume" in cli(*command).err
    assert "options changed" in cli(*command[:2], *command[3:], "--resume").err
    painted.clear()
    monkeypatch.setattr(stages, "make_tin", None)
    assert cli(*command, "--resume").code == 0
    roofnet.write(town, tmp_path / "b.glb")
    assert (tmp_path / "a.glb").read_bytes() == (tmp_path / "b.glb").read_bytes()


def test_a_block_that_fails_goes_without_and_the_others_go_on(survey, monkeypatch):
    make = stages.make_tin
    monkeypatch.setattr(
        stages, "make_tin", lambda site: 1 / 0 if site.name == "155000_463000" else make(site)
    )
    with pytest.warns(UserWarning, match="block_155000_463000 lacks its terrain"):
        made = list(roofnet.reconstruct_files(survey, terrain=True))
    assert len(made) == 5 and len(buildings_in(made)) == 2


def test_writing_holds_no_patch_and_no_atlas(town, tmp_path):
    def peak(count):
        patch = town[-1]
        textures = (
            patch._texture._replace(atlas=Atlas(bytes([number]) * 200_000)) for number in range(count)
        )
        paths = [tmp_path / f"{count}.{ending}" for ending in ENDINGS]
        tracemalloc.start()
        write_models((replace(patch, _texture=texture) for texture in textures), paths, roofnet.Settings())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    fewer = peak(8)
    assert (peak(24) - fewer) / 16 < 20_000


def test_a_run_without_the_flags_loads_none_of_their_stages():
    program = "import sys, roofnet.api.runs, roofnet.api.files, roofnet.report.page; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not any(name in modules for name in ("roofnet.scenery", "batch.scenery", "orthophoto", "PIL"))


def test_a_real_school_has_its_points_ground_and_colours(data):
    path = data / "surveys/br-cidade/points.laz"
    made = list(
        roofnet.reconstruct_files(
            path, terrain=True, texture="points", bbox=(326150, 7376690, 326235, 7376745)
        )
    )
    tile = laspy.read(path)
    points, colours = np.array(tile.xyz), np.column_stack([tile.red, tile.green, tile.blue]) / 256
    is_ground = np.array(tile.classification) == 2
    misses = np.abs(hill.heights_on_tin(triangles_in(made), points[is_ground, :2]) - points[is_ground, 2])
    assert np.mean(misses[np.isfinite(misses)] <= 0.3) >= 0.97
    face = max(
        (face for each in buildings_in(made) for face in each.faces if face._texture),
        key=lambda face: face.area,
    )
    rows = shapely.contains_xy(shapely.Polygon(face.rings[0]), *points.T[:2]) & (
        np.array(tile.classification) == 6
    )
    image = hill.Image.open(io.BytesIO(face._texture.atlas.content))
    found = hill.Painted(np.concatenate(face.rings), face._texture.coordinates, image).colours_at(
        points[rows, :2]
    )
    assert np.median(np.abs(found - colours[rows]).max(axis=1)) <= 15
