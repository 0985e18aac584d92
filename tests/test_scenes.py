import json

import laspy
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely

from catalogue import HERE, house, scanned, town, write_footprints, write_tile
from roofnet import InputError, Settings
from roofnet.geometry.polygons import polygon_distances
from roofnet.io.citymodels.read import read_model
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import is_scene, open_tile
from roofnet.scene.classifier import load_classifier
from roofnet.scene.clusters import find_clusters
from roofnet.scene.records import BUILDING
from roofnet.scene.terrain import heights_above_ground
from roofnet.simulation.houses import House, Tree
from roofnet.simulation.parts import prism, rectangle
from test_reconstruct_command import attributes_in

# The first stands on the corner of four blocks.
PLACES = [(0, 0), (45, 10), (-40, 30), (230, 20)]


@pytest.fixture(scope="module")
def scene():
    return town(PLACES)


@pytest.fixture
def tile(scene, tmp_path):
    return write_tile(tmp_path / "tile.laz", *scene[:2])


@pytest.fixture
def run(cli, tmp_path):
    def reconstruct(*arguments):
        outcome = cli("reconstruct", "--jobs", 1, *arguments, "-o", tmp_path / "city.json", "--overwrite")
        assert outcome.code == 0, outcome.err
        return attributes_in(tmp_path / "city.json"), outcome.err

    return reconstruct


@pytest.mark.parametrize("has_classes", [True, False])
def test_each_house_is_made_once_however_the_files_are_cut(scene, tmp_path, run, has_classes):
    points, classes = scene[0].round(3), scene[1] * has_classes
    found, said = run(write_tile(tmp_path / "whole.laz", points, classes))
    assert sorted(own["roof_shape"] for own in found.values()) == ["flat", "gable", "gable", "hip"]
    assert all(abs(own["ground_height"]) < 0.1 for own in found.values())
    assert "tiles of a scene" in said
    whole = (tmp_path / "city.json").read_bytes()
    (cut := tmp_path / "cut").mkdir()
    for name, rows in (("a", points[:, 0] > HERE[0] + 1), ("b", points[:, 0] <= HERE[0] + 1)):
        write_tile(cut / f"{name}.las", points[rows][::-1], classes[rows][::-1])
    run(cut, "--jobs", 2)
    assert (tmp_path / "city.json").read_bytes() == whole


def test_a_building_longer_than_the_margin_is_whole_and_splits_at_a_jump(tmp_path, run):
    hall = House(
        "flat",
        (
            prism("roof", rectangle(130, 10), -6).moved(z=6),
            prism("roof", rectangle(12, 10), -14).moved(71, 0, 14),
        ),
    )
    points = scanned(hall, density=4, margin=6, look_angle=2) + HERE
    found, _ = run(
        write_tile(tmp_path / "a.laz", points, np.where(points[:, 2] > 0.4, 6, 2)), "--mode", "scene"
    )
    assert sorted(own["volume"] for own in found.values()) == pytest.approx(
        [12 * 10 * 14, 130 * 10 * 6], rel=0.08
    )


def test_a_tree_is_no_building_and_classify_keeps_all_else(tmp_path, cli, run):
    points = (
        scanned(house("gable", trees=(Tree(np.array([16.0, 0, 9]), np.full(3, 4.5), 0.5),)), margin=25) + HERE
    )
    tile = laspy.read(path := write_tile(tmp_path / "a.las", points))
    tile.intensity, tile.withheld = np.arange(len(points)) % 999, np.arange(len(points)) == 5
    tile.write(path)
    assert len(run(path)[0]) == 1
    assert cli("classify", path, "-o", tmp_path / "b.laz").code == 0
    after = laspy.read(tmp_path / "b.laz")
    assert (after.intensity == tile.intensity).all() and (after.X == tile.X).all()
    assert (after.header.parse_crs().to_epsg(), after.classification[5]) == (28992, 0)
    is_house = shapely.contains_xy(house("gable").plan().buffer(0.3), *(points - HERE)[:, :2].T)
    truth = np.where(points[:, 2] < 0.3, 2, np.where(is_house, 6, 5))
    for code in (2, 5, 6):
        assert (np.array(after.classification)[truth == code] == code).mean() > 0.85


def landscape(height):
    """Heights over 200 m by 200, as a function of x and y, and what the ground filter makes of them."""
    x, y = np.random.default_rng(0).uniform(-100, 100, (2, 120_000))
    return height(x, y), heights_above_ground(np.column_stack([x, y, height(x, y)]), 1.0)


@pytest.mark.parametrize(
    "height",
    [lambda x, y: 15 * np.sin(x / 25) * np.cos(y / 30), lambda x, y: np.clip(10 - np.abs(x) / 2, 0, 6)],
    ids=["hills", "embankment"],
)
def test_steep_ground_is_ground(height):
    assert (landscape(height)[1] < 0.3).mean() > 0.99


def test_a_roof_wider_than_every_opening_is_no_ground():
    heights, found = landscape(lambda x, y: 8.0 * (np.maximum(np.abs(x), np.abs(y)) < 50))
    assert (np.abs(found - heights) < 0.3).mean() > 0.99


def test_a_roof_whose_eaves_reach_the_ground_is_no_ground():
    heights, found = landscape(lambda x, y: np.clip(3.2 - 0.4 * np.abs(x), 0, None) * (np.abs(y) < 7))
    assert (np.abs(found - heights) < 0.5)[heights > 1].mean() > 0.9


def test_a_garden_wall_is_no_building():
    def clusters(width):
        points = np.random.default_rng(0).uniform((0, -width / 2, 2), (40, width / 2, 2.1), (2000, 3))
        return len(
            list(find_clusters(points, np.full(2000, BUILDING, np.uint8), 0.5, Settings(), is_sure=True))
        )

    assert (clusters(0.4), clusters(2)) == (0, 1)


def test_footprints_are_reprojected_and_bring_their_ids_and_attributes(scene, tile, tmp_path, run):
    to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
    empty, far = (shapely.affinity.translate(scene[2][0], x) for x in (130, 9000))
    plans = shapely.transform([*scene[2], empty, far], to_degrees, interleaved=False)
    footprints = write_footprints(
        tmp_path / "f.gpkg", plans, ["1", "1", "a <b>", "é", "empty", "far"], "EPSG:4326"
    )
    found, said = run(tile, "--footprints", footprints)
    assert sorted(own["source_id"] for own in found.values()) == ["1", "1", "a <b>", "empty", "é"]
    assert "too few points in the footprint" in found["empty"]["reason"]
    assert (found["e"]["footprint_floors"], found["e"]["outline_source"]) == (3, "footprint")
    assert "1 footprints lie outside" in said
    assert run(tile, "--footprints", footprints, "--id", "é")[0] == {"e": found["e"]}
    assert list(run(tile, "--footprints", footprints, "--bbox", 155200, 463000, 155300, 463100)[0]) == ["e"]


def test_a_box_picks_from_a_scene_without_footprints(tile, run):
    assert [own["roof_shape"] for own in run(tile, "--bbox", 155040, 463005, 155050, 463015)[0].values()] == [
        "hip"
    ]


def test_footprints_elsewhere_show_both_extents_and_systems(tile, tmp_path, cli):
    footprints = write_footprints(
        tmp_path / "f.gpkg", [shapely.box(5e5, 5.5e6, 5e5 + 9, 5.5e6 + 9)], crs="EPSG:25832"
    )
    outcome = cli("reconstruct", tile, "-o", tmp_path / "a.gml", "--footprints", footprints)
    assert outcome.code == 1
    assert all(
        words in outcome.err for words in ("UTM zone 32N", "EPSG:28992", "f.gpkg covers", "points cover 1549")
    )


def test_a_folder_of_dems_and_a_bad_tile(tile, tmp_path, run):
    (tmp_path / "dem").mkdir()
    for west, height in ((154_900, -1), (155_100, -2)):
        place = rasterio.Affine(2, 0, west, 0, -2, 463_100)
        with rasterio.open(
            tmp_path / f"dem/{west}.tif", "w", None, 100, 100, 1, "EPSG:28992", place, "float32"
        ) as raster:
            raster.write(np.full((1, 100, 100), height, "float32"))
    (tmp_path / "short.laz").write_bytes(tile.read_bytes()[:9000])
    found, _ = run(tile, tmp_path / "short.laz", "--dem", tmp_path / "dem")
    assert "short.laz" in found.pop("short_laz")["reason"]
    assert sorted(own["ground_height"] for own in found.values()) == [-2, -1, -1, -1]


def test_a_vrt_in_degrees_with_no_data_under_a_house(tile, tmp_path, run):
    x, y = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(*HERE[:2])
    place = rasterio.Affine(2e-5, 0, x - 1e-3, 0, -2e-5, y + 1e-3)
    # No data is a height that could be true, so only its mask can tell it.
    heights = np.full((1, 100, 100), -1.5, "float32")
    heights[0, 40:60, 40:60] = -99
    with rasterio.open(
        tmp_path / "a.tif", "w", None, 100, 100, 1, "EPSG:4326", place, "float32", -99
    ) as raster:
        raster.write(heights)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "dem.vrt", driver="VRT")
    found, said = run(tile, "--dem", tmp_path / "dem.vrt")
    assert [own["ground_height"] for own in found.values() if own["ground_source"] == "dem"] == [-1.5] * 3
    assert "no height at 1 of the buildings" in said


def test_several_levels_of_detail(tile, tmp_path, cli):
    lods = [word for lod in ("0", "1.2", "1.3", "2.2") for word in ("--lod", lod)]
    assert cli("reconstruct", tile, "-o", tmp_path / "a.json", "--jobs", 1, *lods).code == 0
    for own in json.loads((tmp_path / "a.json").read_text())["CityObjects"].values():
        assert [geometry["lod"] for geometry in own["geometry"]] == ["0", "1.2", "1.3", "2.2"]
    assert cli("validate", tmp_path / "a.json", "--json").json["valid"] == 4


def test_a_forest_is_trained_used_and_checked(tile, tmp_path, cli, run):
    write_tile(
        tmp_path / "other.laz", *town([(5, 5), (-30, 40), (60, -10)], ("hip", "flat", "gable"), 10)[:2]
    )
    (tmp_path / "train.toml").write_text(
        'sites = ["tile.laz", "other.laz"]\noutput = "own.npz"\ntrees = 3\npoints_a_site = 3000'
    )
    assert (
        cli("train", "--config", tmp_path / "train.toml", "--json").json["f1"]["tile.laz"]["building"] > 0.95
    )
    (tmp_path / "settings.toml").write_text('classifier = "own.npz"\nuse_classes = false')
    assert len(run(tile, "--config", tmp_path / "settings.toml")[0]) == 4
    arrays = dict(np.load(tmp_path / "own.npz"))
    for change, cause in (
        ({"rights": arrays["rights"] * 0}, "broken"),
        ({"version": 2}, "newer"),
        ({"roots": np.array([None])}, "not a forest"),
    ):
        np.savez(path := tmp_path / f"{cause}.npz", **arrays | change)
        with pytest.raises(InputError, match=cause):
            load_classifier(path)


def test_auto_tells_all_the_real_data_apart(data):
    for folder in [*data.glob("tiles/*/"), *data.glob("buildings/*/points")]:
        assert is_scene(find_files([folder]), AS_DECLARED, Settings()) == (folder.name != "points"), folder


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_copc_gives_what_plain_laz_gives(data, tmp_path, run):
    path = data / "las-formats/montpellier.copc.laz"
    source = laspy.read(path)
    # The same scales and offsets give the same coordinates to the last bit. Only the order differs.
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = source.header.scales, source.header.offsets
    header.add_crs(source.header.parse_crs())
    shuffled, order = laspy.LasData(header), np.random.default_rng(0).permutation(len(source))
    for field in ("X", "Y", "Z", "classification"):
        shuffled[field] = np.array(source[field])[order]
    shuffled.write(plain := tmp_path / "plain.laz")
    assert open_tile(path, AS_DECLARED).is_copc
    indexed, whole = run(path)[0], run(plain)[0]
    assert {name: own["point_count"] for name, own in indexed.items()} == {
        name: own["point_count"] for name, own in whole.items()
    }


def test_delft_with_footprints(data, tmp_path, cli, referee):
    folder = data / "tiles/nl-delft"
    assert (
        cli("reconstruct", folder, "--footprints", folder / "footprints.gpkg", "-o", tmp_path / "a.gml").code
        == 0
    )
    assert cli("validate", tmp_path / "a.gml", "--json").json["valid"] == 160
    figures = referee(tmp_path / "a.gml", folder / "scoring")
    assert figures["rmse"] <= 0.18 and figures["within_20cm"] >= 0.91 and figures["roof_faces"] <= 5


def test_delft_without_footprints(data, tmp_path, cli):
    folder = data / "tiles/nl-delft"
    assert (
        cli("reconstruct", folder, "-o", tmp_path / "a.gpkg", "--bbox", 84825, 447456, 85057, 447625).code
        == 0
    )
    ours = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg", layer="buildings")[2]))
    theirs = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(folder / "footprints.gpkg")[2]))
    assert (ours & theirs).area >= 0.95 * theirs.area


@pytest.mark.parametrize("name", ["au-house", "fr-st-barth", "fr-montpellier"])
def test_building_points_lie_on_the_model(data, tmp_path, run, name):
    run(folder := data / "tiles" / name)
    tiles = [laspy.read(path) for path in folder.glob("*.laz")]
    points = np.concatenate([own.xyz[own.classification == 6] for own in tiles])[::2]
    faces = [
        face.rings for own in read_model(tmp_path / "city.json") for face in own.faces + own.installed_faces
    ]
    assert (polygon_distances(points, faces) < 0.3).mean() >= 0.9


def test_a_real_folder_of_dems_agrees_with_the_ground_points(data, run):
    arguments = (folder := data / "tiles/fr-montpellier"), "--bbox", 770590, 6277565, 770650, 6277600
    plain, on_dem = run(*arguments)[0], run(*arguments, "--dem", folder / "dem")[0]
    assert {own["ground_source"] for own in on_dem.values()} == {"dem"}
    for name, own in plain.items():
        assert on_dem[name]["ground_height"] == pytest.approx(own["ground_height"], abs=0.3)


def test_a_shapefile_that_is_metres_off_and_a_house_without_its_class(data, run):
    folder = data / "tiles/fr-rural"
    found, said = run(folder, "--footprints", *folder.glob("*.shp"))
    assert "34 footprints lie outside" in said
    # One footprint is so far off that a strip of it lies on the lawn.
    assert sorted(made["status"] for made in found.values()) == [*["ok"] * 5, "poor_fit"]
    houses = [own["roof_shape"] for own in found.values() if own["volume"] > 200]
    assert sorted(houses) == ["gable", "gable", "gable", "hip"]


# The places are model-labelled, from pictures of the points' heights.
@pytest.mark.parametrize(
    ("name", "roofs", "crowns"),
    [
        ("fr-unclassified", [(876750, 2260860), (876782, 2260822)], [(876767, 2260815), (876741, 2260803)]),
        ("ca-toronto", [(630285, 4834738)], [(630310, 4834718), (630340, 4834725), (630255, 4834620)]),
        ("de-stuttgart", [(513775, 5403230), (513635, 5403175)], [(513530, 5403235), (513545, 5403180)]),
    ],
)
def test_tiles_without_classes_give_buildings_and_not_trees(data, tmp_path, run, cli, name, roofs, crowns):
    places = shapely.points(roofs + crowns)
    box = shapely.total_bounds(places)
    run(data / "tiles" / name, "--bbox", *box, "-o", tmp_path / "a.gpkg")
    assert (summary := cli("validate", tmp_path / "city.json", "--json").json)["valid"] == summary[
        "buildings"
    ]
    plan = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg", layer="buildings")[2]))
    assert plan.contains(places).tolist() == [True] * len(roofs) + [False] * len(crowns)


def test_a_survey_too_sparse_gives_flagged_blocks_and_its_density(data, tmp_path, cli):
    outcome = cli("reconstruct", data / "tiles/fr-sparse", "-o", tmp_path / "a.json", "--json", "--jobs", 1)
    assert outcome.json["status"]["fallback"] > 0.95 * outcome.json["buildings"]
    assert "Warning: 0.29 points a square metre" in outcome.err
