"""Buildings apart, party walls, parts of a scene, surface models and the town simulator."""

from unittest.mock import patch

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import HERE, write_footprints, write_tile
from conftest import ROOT
from roofnet import Building, InputError, Settings
from roofnet.batch.job import Job
from roofnet.batch.scenes import Selection, plan_scene
from roofnet.geometry.frames import rotate
from roofnet.model.face import Face
from roofnet.scene import crowding
from roofnet.scene.classifier import by_segments, classify, load_classifier
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.directions import aligned
from roofnet.scene.outlines import FoundBuilding, buildings_in
from roofnet.scene.party_walls import with_party_walls
from roofnet.scene.records import BUILDING, GROUND, as_records
from roofnet.scene.terrain import heights_above_ground
from roofnet.simulation import town
from roofnet.simulation.flight import survey_town
from roofnet.simulation.layouts import old_town
from roofnet.simulation.parts import prism, rectangle, ridged
from roofnet.simulation.scanner import Survey, drone_survey

LEVEL = np.zeros((1, 4))
# The row of houses stands across the edge between two blocks.
ORIGIN = HERE - (22, 0, 0)


def gable(x, y=20, width=6, length=10, eaves=6):
    return prism("roof", ridged(width, length, 3, length), -eaves - 1).moved(x, y, eaves).corners


def flat(x, y, width, length, height):
    return town.box(np.array([x, y]), (width, length), (-1, height), 0)


def surveyed(*hulls, density=10):
    scene = town.Town(45, LEVEL, [town.Body.of_hulls(hulls, town.BUILDING)])
    return survey_town(scene, Survey(density=density, look_angle=8), np.random.default_rng(0))


def tile_of(folder, *hulls, density=10):
    points, codes, _ = surveyed(*hulls, density=density)
    return write_tile(folder / "tile.laz", points + ORIGIN, codes)


def found_in(tile, **options):
    return list(roofnet.reconstruct_files(tile, mode="scene", **options))


@pytest.fixture
def row(tmp_path):
    return tile_of(tmp_path, gable(14), gable(20), gable(26))


@pytest.mark.parametrize(
    ("hulls", "areas"),
    [
        ([gable(20, length=30)], [180]),
        ([gable(20, 15), gable(20, 25, eaves=7)], [60, 60]),
        ([gable(20), flat(24.5, 20, 3, 6, 3)], [78]),
        ([gable(20, length=14), rotate(gable(-20, 24, 5, 8), -np.pi / 2)], [109]),
        ([flat(15, 20, 8, 8, 6), flat(24, 20, 8, 8, 6)], [64, 64]),
        ([flat(14, 20, 9, 9, 6), flat(26, 20, 9, 9, 6), flat(20, 20, 3, 1.5, 6)], [83, 83]),
    ],
    ids=["one roof", "a step in the eaves", "a porch", "a wing", "a gap", "a neck"],
)
def test_a_cluster_splits_only_where_something_shows_a_boundary(tmp_path, hulls, areas):
    found = found_in(tile_of(tmp_path, *hulls))
    assert [building.footprint.area for building in found] == pytest.approx(areas, rel=0.12)


def test_houses_part_at_valleys_and_share_their_walls_exactly(row):
    found = found_in(row)
    plans = [building.footprint for building in found]
    assert [plan.area for plan in plans] == pytest.approx([60] * 3, rel=0.1)
    whole = shapely.union_all(plans).buffer(0.002)
    assert whole.geom_type == "Polygon" and whole.area == pytest.approx(sum(shapely.area(plans)), abs=0.2)
    # The walls between them are 10 m by 6.
    assert [house.attributes["shared_wall_area"] for house in found] == pytest.approx([60, 120, 60], rel=0.1)


@pytest.mark.parametrize("density", [2, 10])
def test_a_courtyard_with_seen_ground_is_open_and_square(tmp_path, density):
    sides = flat(20, 13, 20, 6, 8), flat(20, 27, 20, 6, 8), flat(13, 20, 6, 20, 8), flat(27, 20, 6, 20, 8)
    (block,) = found_in(tile_of(tmp_path, *sides, density=density))
    (yard,) = map(shapely.Polygon, block.footprint.interiors)
    assert yard.area == pytest.approx(64, rel=0.25)
    assert yard.area > 0.95 * yard.oriented_envelope.area


def test_party_walls_of_footprints_reach_the_file_and_do_not_depend_on_the_choice(row, tmp_path):
    plans = [shapely.box(x, 15, x + 6, 25) for x in (11, 17, 23)]
    footprints = write_footprints(
        tmp_path / "f.gpkg", shapely.transform(plans, lambda plan: plan + ORIGIN[:2])
    )
    roofnet.write(found_in(row, footprints=footprints), tmp_path / "a.gml")
    first, middle, last = roofnet.read_buildings(tmp_path / "a.gml")
    shared = [house.attributes["shared_wall_area"] for house in (first, middle, last)]
    assert shared == pytest.approx([60, 120, 60], rel=0.03)
    assert (tmp_path / "a.gml").read_text().count('"party_wall"') == 4
    (alone,) = found_in(row, footprints=footprints, ids="f1")
    assert alone.attributes["shared_wall_area"] == shared[1]


@given(st.floats(-12, 12), st.floats(2, 9), st.floats(0, 7), st.sampled_from([0, 0.1, 0.3]))
def test_two_boxes_share_what_both_their_walls_cover(shift, height, angle, gap):
    def box(x, y, top):
        low = rotate(rectangle(6, 10) + np.array([x, y, 0]), angle)
        high = low + np.array([0, 0, top])
        walls = (np.array([low[i - 1], low[i], high[i], high[i - 1]]) for i in range(4))
        return Building(tuple(Face("WallSurface", (wall,)) for wall in walls), {})

    expected = max(10 - abs(shift), 0) * min(height, 5) * (gap < 0.15)
    for building in with_party_walls([box(0, 0, 5), box(6 + gap, shift, height)]):
        assert building.attributes["shared_wall_area"] == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize("with_footprints", [False, True])
def test_exclusive_boxes_give_each_building_to_one_part(row, tmp_path, with_footprints):
    plans = shapely.transform(
        [shapely.box(x, 15, x + 6, 25) for x in (11, 17, 23)], lambda xy: xy + ORIGIN[:2]
    )
    options = {"footprints": write_footprints(tmp_path / "f.gpkg", plans)} if with_footprints else {}
    x, y, _ = ORIGIN
    halves = (x, y, x + 19, y + 45), (x + 19, y, x + 45, y + 45)
    assert [len(found_in(row, bbox=box, **options)) for box in halves] == [2, 2]
    parts = [
        house.attributes for box in halves for house in found_in(row, bbox=box, exclusive=True, **options)
    ]
    assert parts == [house.attributes for house in found_in(row, **options)]
    with pytest.raises(InputError, match="needs bbox"):
        found_in(row, exclusive=True)


def test_the_summary_gives_the_roof_area_that_got_no_building(tmp_path, cli):
    def unbuilt(is_missed):
        points, codes, _ = surveyed(gable(10), flat(35, 20, 10, 10, 4))
        codes[(points[:, 0] > 25) & (codes == 6) & is_missed] = 1
        arguments = write_tile(tmp_path / "a.laz", points + ORIGIN, codes), "-o", tmp_path / "a.json"
        return cli("reconstruct", *arguments, "--overwrite", "--json", "--jobs", 1).json["unbuilt_area"]

    assert (unbuilt(False), unbuilt(True)) == (0, pytest.approx(100, rel=0.25))


def write_raster(path, heights):
    place = rasterio.Affine(0.5, 0, HERE[0], 0, -0.5, HERE[1] + 40)
    with rasterio.open(path, "w", None, 80, 80, len(heights), "EPSG:28992", place, "float32", -99) as raster:
        raster.write(heights.astype("float32"))
    return path


def test_a_surface_model_is_a_tile_with_or_without_terrain_and_footprints(tmp_path, monkeypatch):
    y, x = np.mgrid[39.75:0:-0.5, 0.25:40:0.5]
    heights = np.where((abs(x - 20) < 4) & (abs(y - 14) < 6), 9 - 0.7 * abs(x - 20), 1)
    heights = np.where(y > 37, -99, heights + np.random.default_rng(0).normal(0, 0.02, x.shape))
    (folder := tmp_path / "rasters").mkdir()
    surface, dem = write_raster(folder / "a.tif", heights[None]), write_raster(folder / "b.tif", 0 * x[None])
    (house,) = roofnet.reconstruct_files(surface)
    assert (house.attributes["roof_shape"], house.crs) == ("gable", "EPSG:28992")
    assert house.footprint.bounds == pytest.approx(np.add(np.tile(HERE[:2], 2), (16, 8, 24, 20)), abs=0.3)
    assert house.attributes["ground_height"] == pytest.approx(1, abs=0.05)

    rasterio.shutil.copy(surface, tmp_path / "a.vrt", driver="VRT")
    monkeypatch.setattr("roofnet.batch.scenes._POINTS_A_TASK", 1001)
    assert [piece.attributes for piece in roofnet.reconstruct_files(tmp_path / "a.vrt")] == [house.attributes]
    footprints = write_footprints(tmp_path / "f.gpkg", [house.footprint])
    (given,) = roofnet.reconstruct_files(folder, dem=dem, footprints=footprints)
    assert (given.source_id, given.status, given.attributes["ground_height"]) == ("f0", "ok", 0)


def test_a_picture_is_no_surface_model(tmp_path):
    with pytest.raises(InputError, match=r"photo\.tif.*3 bands"):
        list(roofnet.reconstruct_files(write_raster(tmp_path / "photo.tif", np.zeros((3, 80, 80)))))


def test_a_ground_class_is_used_without_a_building_class():
    # The filter takes a wide, low deck with gentle ramps for ground, but the survey knows better.
    x, y = np.random.default_rng(0).uniform(0, 90, (2, 30_000))
    z = np.clip((25 - np.maximum(abs(x - 45), abs(y - 45))) / 2.5, 0, 4)
    records = as_records(np.column_stack([x, y, z]), np.where(z == 0, 2, 1), 0)
    kept, wiped = (classify(records, 1.0, Settings(use_classes=use))[z > 2] for use in (True, False))
    assert (kept == GROUND).mean() < 0.05 and (wiped == GROUND).mean() > 0.95


@pytest.mark.parametrize(("model_height", "is_ground"), [(0.2, False), (np.nan, True), (4, True)])
def test_a_terrain_model_feeds_the_classifier_unless_it_is_in_another_datum(model_height, is_ground):
    x, y = np.random.default_rng(0).uniform(0, 120, (2, 30_000))
    z = np.clip((25 - np.maximum(abs(x - 60), abs(y - 60))) / 2.5, 0, 4)
    records = as_records(np.column_stack([x, y, z]), 0, 0)
    kinds = classify(records, 1.0, Settings(), lambda plan: np.full(len(plan), model_height))
    assert (kinds[z == 0] == GROUND).mean() > 0.95
    assert (kinds[z > 2] == GROUND).mean() == pytest.approx(int(is_ground), abs=0.05)


def test_a_low_roof_between_higher_ones_is_no_ground():
    points, _, _ = surveyed(flat(22, 22, 16, 16, 1.6), flat(22, 34, 16, 8, 6), flat(10, 22, 8, 16, 6))
    heights = heights_above_ground(points, 1.0)
    assert np.quantile(np.abs(heights - points[:, 2]), 0.95) < 0.2


@given(st.integers(0, 99), st.integers(1, 30))
def test_thinning_bounds_each_cube_whatever_the_order_and_the_parts(seed, parts):
    random = np.random.default_rng(seed)
    records = as_records(random.normal(0, 0.5, (3000, 3)).round(1), random.integers(3, size=3000), 0)
    whole, crowds = crowding.thinned([records])
    with patch.object(crowding, "_BATCH", 100):
        pieced, same = crowding.thinned(np.array_split(random.permutation(records), parts))
    assert np.array_equal(np.sort(whole), np.sort(pieced))
    before, after = (
        np.unique(each["xyz"] // 0.5, axis=0, return_counts=True)[1] for each in (records, whole)
    )
    assert np.array_equal(after, np.minimum(before, 16)) and before.max() > 16
    assert crowds.count_before(whole["xyz"]) == same.count_before(whole["xyz"]) == len(records)


def test_a_very_dense_scene_is_thinned_and_still_counted_whole(tmp_path):
    points, codes, _ = surveyed(gable(20), density=200)
    (house,) = found_in(write_tile(tmp_path / "tile.laz", points + ORIGIN, codes))
    assert house.attributes["roof_shape"] == "gable"
    assert house.attributes["point_count"] == pytest.approx((codes == 6).sum(), rel=0.03)
    assert house.attributes["point_density"] == pytest.approx(200, rel=0.2)


def test_a_rescued_block_keeps_its_party_walls(row, tmp_path):
    plan = plan_scene(
        [row], Job(Settings()), Selection(), tmp_path, lambda _, tasks: (task() for task in tasks)
    )
    entries = [entry for block in plan.blocks for entry in block.rescue(lambda work: work())]
    assert entries == [entry for block in plan.blocks for entry in block()]
    assert (
        sum(entry["attributes"]["shared_wall_area"] > 50 for entry in entries if "attributes" in entry) == 3
    )


def test_a_crown_and_wires_that_pass_for_a_building_are_left_out():
    points, codes, _ = surveyed(flat(20, 20, 8, 8, 4), density=60)
    random = np.random.default_rng(0)
    crown = random.normal(size=(4000, 3))
    crown = crown / np.linalg.norm(crown, axis=1)[:, None] * random.normal(2.5, 0.3, (4000, 1)) + (26, 20, 4)
    wires = random.uniform((19.5, 20, 7), (20.1, 34, 7.05), (400, 3))
    members = np.vstack([points[codes == 6], crown[crown[:, 2] > 3], wires])
    ground = points[(codes == 2) & (np.hypot(points[:, 0] - 26, points[:, 1] - 20) > 2.5)]
    (house,) = buildings_in(BuildingCluster(members, ground, 90, is_sure=False), 0, Settings())
    # The crown reaches 4.5 m beyond the roof and the wires 10 m. Leaves level with the roof may stay.
    assert house.bounds == pytest.approx([16, 16, 24, 24], abs=1.3)
    assert (house.points[:, 2] > 6).mean() < 0.01


@pytest.mark.parametrize(("turn", "is_aligned"), [(0, True), (0.6, False)])
def test_a_sparse_shed_is_square_to_its_neighbour_unless_its_points_deny_it(turn, is_aligned):
    house = shapely.Polygon(rotate(rectangle(8, 12), 0.3)[:, :2] + (12, 0))
    outlines = []
    for seed in range(20):
        points = rotate(np.random.default_rng(seed).uniform(0, (3, 6, 0.01), (36, 3)), 0.3 + turn)
        outlines += filter(None, [aligned([FoundBuilding(points)], [house])[0].outline])
    assert len(outlines) >= 18 if is_aligned else not outlines
    for outline in outlines:
        x, y = np.diff(outline.exterior.coords[:2], axis=0)[0]
        assert np.arctan2(y, x) % (np.pi / 2) == pytest.approx(0.3)
        assert outline.area == pytest.approx(18, rel=0.25)


def test_a_smooth_segment_is_a_building_whole_or_not_at_all():
    random = np.random.default_rng(0)
    kinds = np.where(random.random(800) < np.repeat([0.7, 0.3], 400), BUILDING, 0).astype(np.uint8)
    assert ((by_segments(kinds, np.split(np.arange(800), 2)) == BUILDING) == (np.arange(800) < 400)).all()


@pytest.mark.parametrize("by_drone", [False, True])
def test_the_classifier_names_a_town_that_it_never_saw(by_drone):
    random = np.random.default_rng(2**40)
    survey = drone_survey(random, 8) if by_drone else Survey()
    points, codes, echoes = survey_town(town.town_of(old_town(70, random), 70, random), survey, random)
    assert set(codes.tolist()) == {1, 2, 5, 6} and echoes.any() != by_drone
    is_found = classify(as_records(points, 2 * (codes == 2), echoes), 1.0, Settings()) == BUILDING
    assert (is_found & (codes == 6)).sum() > 0.9 * (is_found | (codes == 6)).sum()


def test_a_network_is_trained_on_a_site_and_on_towns_from_a_city_model(row, tmp_path, cli):
    roofnet.write(found_in(row), tmp_path / "model.gml")
    settings = 'sites = ["tile.laz"]\noutput = "a.onnx"\ncity_models = ["model.gml"]\ntowns = 1\nsteps = 30\n'
    (tmp_path / "train.toml").write_text(settings)
    assert cli("train", "--config", tmp_path / "train.toml").code == 0
    points, codes, echoes = surveyed(gable(20))
    kinds = classify(as_records(points, 0, echoes), 1.0, Settings(classifier=tmp_path / "a.onnx"))
    assert (kinds[codes == 6] == BUILDING).mean() > 0.8 and (kinds[codes == 2] == GROUND).mean() > 0.8

    (tmp_path / "train.toml").write_text(f"{settings}left_out = [[0, 0, 1e6, 1e6]]")
    assert "no LoD2 building to scan" in cli("train", "--config", tmp_path / "train.toml", "--overwrite").err


def test_the_network_of_roof_shapes_is_no_point_classifier():
    with pytest.raises(InputError, match="not a point classifier"):
        load_classifier(ROOT / "models/roof-shapes.onnx")
