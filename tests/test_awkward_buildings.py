"""Buildings whose footprints, classes or shapes mislead, and the models that are right for them."""

import json

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import roofnet
from catalogue import HERE, roofs, write_footprints, write_tile
from roofnet import Settings
from roofnet.reconstruction.solid.verdict import building_errors

GROUND, TREE, ROOF, UNKNOWN = 2, 5, 6, 1
HOUSE = box(10, 10, 22, 18)


def level(height):
    return lambda x, y: np.full(len(x), float(height))


def gable(plan, eaves, slope=0.75):
    _, south, _, north = plan.bounds
    return lambda x, y: eaves + slope * np.minimum(y - south, north - y)


def sampled(*tops, size=(40, 30), density=10, seed=0):
    """Points and classes of level ground, and of plans that each have a height function and a class."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, size, (int(density * size[0] * size[1]), 2)).T
    z, classes = np.zeros(len(x)), np.full(len(x), GROUND)
    for plan, height, code in tops:
        is_on = shapely.contains_xy(plan, x, y)
        z[is_on], classes[is_on] = height(x[is_on], y[is_on]), code
    return np.column_stack([x, y, z + random.normal(0, 0.02, len(x))]), classes


@pytest.fixture
def run(tmp_path):
    """The buildings of a tile, by id. Footprints are a dict of plans, or a file."""

    def buildings(points, classes, plans, mode="scene", **settings):
        tile = write_tile(tmp_path / "tile.las", points + HERE, classes)
        if isinstance(plans, dict):
            placed = [affinity.translate(plan, *HERE[:2]) for plan in plans.values()]
            plans = write_footprints(tmp_path / "plans.gpkg", placed, list(plans))
        made = list(
            roofnet.reconstruct_files(tile, mode=mode, footprints=plans, settings=Settings(**settings))
        )
        assert not any(building_errors(building) for building in made if building.faces)
        return {building.source_id: building for building in made}

    return buildings


def features(path, *pairs):
    """A GeoJSON file of plans with their fields."""
    listed = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": affinity.translate(plan, *HERE[:2]).__geo_interface__,
        }
        for plan, fields in pairs
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def volume(building):
    return sum(part.attributes["volume"] for part in (building, *building.parts))


YARDS = {
    "yard": box(10, 10, 30, 17),
    "courtyard": box(10, 10, 30, 24) - box(16, 14, 24, 20),
    "corner": box(10, 10, 30, 24) - box(23, 18, 30, 24),
    "passage": box(10, 10, 30, 24) - box(18, 10, 23, 24),
    "oblique": shapely.Polygon([(10, 10), (30, 10), (30, 14), (10, 23)]),
}


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("name", YARDS)
def test_a_footprint_is_cut_back_from_open_ground(run, name, angle):
    standing, drawn = (affinity.rotate(plan, angle, (20, 17)) for plan in (YARDS[name], box(10, 10, 30, 24)))
    made = run(*sampled((standing, level(6), ROOF), size=(40, 35)), {"a": drawn})["a"]
    assert made.status == "ok"
    # An edge is known to half a spacing.
    assert affinity.translate(made.footprint, *-HERE[:2]).hausdorff_distance(standing) < 0.5
    assert made.attributes["cut_area"] == pytest.approx(drawn.area - standing.area, abs=5)
    assert shapely.get_num_coordinates(made.footprint) == shapely.get_num_coordinates(standing)


def test_a_yard_is_cut_from_a_cloud_without_classes_or_else_flagged():
    points, _ = sampled((HOUSE, gable(HOUSE, 5), ROOF))
    drawn = box(10, 10, 28, 18)
    assert volume(roofnet.reconstruct(points, drawn)) == pytest.approx(624, rel=0.03)
    whole = roofnet.reconstruct(points, drawn, settings=Settings(cut_footprints=False))
    assert whole.footprint.area == pytest.approx(drawn.area)
    assert "over open ground" in whole.attributes["reason"]


@pytest.mark.parametrize("code", [ROOF, UNKNOWN])
def test_glass_and_dark_roofs_are_kept(run, code):
    points, classes = sampled((HOUSE, level(4), code), density=16)
    is_clear = (classes == code) & (np.arange(len(points)) % 4 > 0)
    points[is_clear, 2], classes[is_clear] = 0, GROUND
    classes[0] = ROOF
    assert run(points, classes, {"glass": HOUSE})["glass"].footprint.area == pytest.approx(HOUSE.area)

    points, classes = sampled((HOUSE, level(4), code))
    is_kept = (classes == GROUND) | (points[:, 0] < 18)
    dark = run(points[is_kept], classes[is_kept], {"dark": HOUSE})["dark"]
    assert dark.footprint.area == pytest.approx(HOUSE.area)
    assert "have no points" in dark.attributes["reason"]


@pytest.mark.parametrize("code", [TREE, UNKNOWN])
def test_a_tree_where_a_house_stood_is_no_building(run, code):
    gone = box(26, 10, 34, 16)
    points, classes = sampled((HOUSE, level(5), ROOF))
    crown = np.random.default_rng(1).normal((30, 13, 8), 1.8, (800, 3))
    made = run(np.vstack([points, crown]), np.append(classes, [code] * 800), {"house": HOUSE, "gone": gone})
    assert made["house"].status == "ok"
    assert not made["gone"].faces
    assert "the ground is seen" in made["gone"].attributes["reason"]


def test_a_wing_of_another_class_is_roof(run):
    wing = box(22, 10, 28, 18)
    made = run(*sampled((HOUSE, level(7), ROOF), (wing, level(3), 17)), {"a": HOUSE | wing})["a"]
    assert made.status == "ok"
    assert volume(made) == pytest.approx(96 * 7 + 48 * 3, rel=0.02)


@pytest.mark.parametrize("degrees", [76, 80, 84])
def test_a_spire_is_roof(run, degrees):
    tower, slope = box(5, 11.5, 10, 16.5), np.tan(np.radians(degrees))

    def spire(x, y):
        return 14 + slope * (2.5 - np.maximum(abs(x - 7.5), abs(y - 14)))

    tops = (HOUSE, gable(HOUSE, 6), ROOF), (tower, spire, ROOF)
    church = run(*sampled(*tops, density=16), {"a": HOUSE | tower})["a"]
    assert church.status == "ok"
    assert church.attributes["ridge_height"] == pytest.approx(14 + 2.5 * slope, abs=1.5)
    assert sum(abs(face.slope - degrees) < 2 for face in roofs(church)) == 4


def test_a_steep_mansard_is_roof(run):
    def mansard(x, y):
        return np.minimum(gable(HOUSE, 5, 4.5)(x, y), gable(HOUSE, 9, 0.3)(x, y))

    made = run(*sampled((HOUSE, mansard, ROOF), density=16), {"a": HOUSE})["a"]
    assert sorted(round(face.slope) for face in roofs(made)) == pytest.approx([17, 17, 77, 77], abs=1)


@pytest.mark.parametrize("slope", [-3.5, 3.5])
def test_a_plane_stops_short_of_the_ground_and_the_sky(slope):
    points, classes = sampled((HOUSE, lambda x, y: 9 + slope * np.maximum(x - 20.8, 0), ROOF), density=20)
    points = points[classes == ROOF]
    made = roofnet.reconstruct(points, box(10, 10, 25, 18), ground_height=0)
    assert not building_errors(made)
    assert made.attributes["ground_height"] == 0
    assert made.attributes["eave_height"] > points[:, 2].min() - 1
    assert made.attributes["ridge_height"] < points[:, 2].max() + 1


@pytest.mark.parametrize("shift", [-0.5, 0.3, 0.6])
def test_a_footprint_out_of_place_takes_no_fin_of_the_next_roof(run, shift):
    plans = [box(x, 10, x + 6, 19) for x in (8, 14, 20, 26)]
    eaves = 5, 8, 6, 9
    tops = [(plan, gable(plan, height), ROOF) for plan, height in zip(plans, eaves, strict=True)]
    made = run(*sampled(*tops), {str(n): affinity.translate(plan, shift) for n, plan in enumerate(plans)})
    for number, height in enumerate(eaves):
        house = made[str(number)]
        assert (house.status, len(roofs(house)), house.installations) == ("ok", 2, ())
        assert house.attributes["ridge_height"] == pytest.approx(height + 3.375, abs=0.1)


PODIUM, TOWER = box(8, 6, 32, 24), box(14, 10, 24, 18)


def test_a_tower_on_its_podium_is_built_once(run):
    made = run(*sampled((PODIUM, level(5), ROOF), (TOWER, level(30), ROOF)), {"low": PODIUM, "high": TOWER})
    assert volume(made["low"]) == pytest.approx((PODIUM - TOWER).area * 5, rel=0.01)
    assert volume(made["high"]) == pytest.approx(TOWER.area * 30, rel=0.01)


@pytest.mark.parametrize(
    "tag", [{"building:part": "yes"}, {"other_tags": '"a"=>"b","building:part"=>"tower"'}]
)
def test_building_parts_join_their_building(run, tmp_path, tag):
    plans = features(tmp_path / "osm.geojson", (TOWER, {"id": "part", **tag}), (PODIUM, {"id": "whole"}))
    (made,) = run(*sampled((PODIUM, level(5), ROOF), (TOWER, level(30), ROOF)), plans).values()
    assert (made.source_id, made.status) == ("whole", "ok")
    assert [part.attributes["footprint_id"] for part in made.parts] == ["part"]
    assert volume(made) == pytest.approx(PODIUM.area * 5 + TOWER.area * 25, rel=0.01)


@pytest.mark.parametrize(("top", "expected"), [(gable(HOUSE, 3), 432), (level(6), 576)])
def test_a_wide_garden_is_not_roof(top, expected):
    points, _ = sampled((HOUSE, top, ROOF), size=(42, 38))
    assert volume(roofnet.reconstruct(points)) == pytest.approx(expected, rel=0.04)


def test_a_small_file_with_several_footprints_is_a_scene(run):
    plans = {"a": box(2, 2, 8, 10), "b": box(11, 2, 17, 10)}
    points, _ = sampled(*((plan, level(4), ROOF) for plan in plans.values()), size=(19, 12))
    made = run(points, 0, plans, mode="auto")
    assert {name: round(volume(house) / 192, 1) for name, house in made.items()} == {"a": 1, "b": 1}


def test_each_tile_decides_whether_its_classes_are_used(tmp_path):
    far = affinity.translate(HOUSE, 50)
    points, classes = sampled((HOUSE, gable(HOUSE, 5), ROOF), (far, gable(far, 5), UNKNOWN), size=(90, 30))
    for name, rows in ("new", points[:, 0] < 45), ("old", points[:, 0] >= 45):
        write_tile(tmp_path / f"{name}.las", points[rows] + HERE, classes[rows])
    made = roofnet.reconstruct_files(tmp_path, mode="scene")
    assert [volume(house) for house in made] == pytest.approx([624, 624], rel=0.06)


@pytest.mark.parametrize("degrees", [30, 45, 55])
def test_a_grid_of_one_metre_gives_a_roof(run, degrees):
    x, y = np.mgrid[0.5:40, 0.5:30].reshape(2, -1)
    z = shapely.contains_xy(HOUSE, x, y) * gable(HOUSE, 4, np.tan(np.radians(degrees)))(x, y)
    made = run(
        np.column_stack([x, y, z + np.random.default_rng(0).normal(0, 0.03, len(z))]), 0, {"a": HOUSE}
    )["a"]
    assert (made.status, made.attributes["roof_shape"]) == ("ok", "gable")


def test_the_floor_is_at_the_foot_of_noisy_facades():
    random = np.random.default_rng(0)
    points, classes = sampled((HOUSE, gable(HOUSE, 9), ROOF), size=(23, 19), density=90)
    feet = shapely.get_coordinates(
        shapely.line_interpolate_point(HOUSE.exterior, random.uniform(0, 40, 18_000))
    )
    points = np.vstack([points[classes == ROOF], np.column_stack([feet, random.uniform(0, 9, len(feet))])])
    made = roofnet.reconstruct(points + random.normal(0, 0.18, points.shape))
    assert made.attributes["ground_height"] == pytest.approx(0, abs=0.6)


def test_small_parts_of_a_large_or_sparse_building_are_kept():
    hall, garage = box(0, 0, 60, 40), box(22, 10, 25.5, 16)
    points, _ = sampled((hall, level(8), ROOF), (TOWER, level(20), ROOF), size=(60, 40), density=6)
    assert volume(roofnet.reconstruct(points, ground_height=0)) == pytest.approx(20_160, rel=0.02)
    points, classes = sampled((HOUSE, gable(HOUSE, 5), ROOF), (garage, level(2.8), ROOF), density=6)
    assert volume(roofnet.reconstruct(points[classes == ROOF], ground_height=0)) == pytest.approx(
        683, rel=0.04
    )


def test_a_glasshouse_keeps_all_its_bays(run):
    plan = box(4, 4, 52, 26)
    points, classes = sampled((plan, lambda x, y: 5 + 0.42 * abs((x - 2) % 4 - 2), ROOF), size=(56, 30))
    assert len(roofs(run(points, classes, {"a": plan})["a"])) == 24


def test_a_footprint_without_points_takes_a_block_from_its_height(run, tmp_path):
    void, other, gone = box(26, 4, 34, 10), box(26, 14, 34, 20), box(10, 22, 18, 28)
    points, classes = sampled((HOUSE, level(5), ROOF), (void | other, level(5), 0))
    heights = {"seen": (HOUSE, "9"), "void": (void, "7.5 m"), "odd": (other, "tall"), "gone": (gone, "6")}
    plans = features(
        tmp_path / "a.geojson", *((plan, {"id": name, "H": h}) for name, (plan, h) in heights.items())
    )
    made = run(points[classes > 0], classes[classes > 0], plans, height_field="h", lods=("0", "1.2", "2.2"))
    assert made["seen"].attributes["ridge_height"] == pytest.approx(5, abs=0.05)
    assert (made["void"].status, volume(made["void"])) == ("fallback", pytest.approx(360))
    assert "'tall', which is no height" in made["odd"].attributes["reason"]
    assert not made["gone"].faces
    for ending in ("gml", "json", "gpkg", "csv"):
        roofnet.write(made.values(), tmp_path / f"model.{ending}")
    assert sum(bool(building.faces) for building in roofnet.read_buildings(tmp_path / "model.gml")) == 2
    with pytest.raises(roofnet.InputError, match="has no field 'storeys'"):
        run(points, classes, plans, height_field="storeys")
