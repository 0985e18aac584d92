"""What users of other tools have reported from the field, where no test of a single stage covers it."""

import json
import tracemalloc

import numpy as np
import pyogrio.raw
import pytest

import roofnet
from catalogue import EAVES, HERE, RISE, bare_scan, house, is_valid, scanned, town, write_tile
from roofnet import Settings
from roofnet.batch.job import Job
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenes import plan_scene
from roofnet.simulation.houses import Tree


def write_geojson(path, shapes, **properties):
    """Write footprints whose rings are about `HERE`, just as they are given: open, or with heights."""

    def placed(rings):
        return [(np.array(ring) + HERE[: len(ring[0])]).tolist() for ring in rings]

    features = [
        {
            "type": "Feature",
            "properties": {"id": name, **properties},
            "geometry": {"type": "MultiPolygon", "coordinates": list(map(placed, polygons))},
        }
        for name, polygons in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def square(x, y=0, side=10):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


def test_awkward_footprints_in_a_file_are_repaired_or_fail_alone(tmp_path, reconstruct_tile):
    shapes = {
        "good": [[square(0)]],
        "bow": [[[(20, 0), (30, 10), (30, 0), (20, 10), (20, 0)]]],
        "spike": [[[(40, 0), (50, 0), (50, 5), (58, 5.0005), (50, 5.001), (50, 10), (40, 10), (40, 0)]]],
        "line": [[[(60, 0), (65, 5), (70, 10), (60, 0)]]],
        "open": [[square(80)[:-1], square(83, 3, 4)[:-1]]],
        "clockwise": [[[(x, y, 7) for x, y in square(100)[::-1]]]],
        "parts": [[square(120)], [square(132, 0, 5)]],
    }
    points = np.random.default_rng(0).uniform((-1, -1, 6), (140, 11, 6.05), (9000, 3)) + HERE
    found = reconstruct_tile(
        points, 6, "--footprints", write_geojson(tmp_path / "f.json", shapes), "--ground-height", 0
    )
    assert "the footprint has no area" in found.pop("line")["reason"]
    areas = {"good": 100, "bow": 25, "spike": 100, "open": 84, "clockwise": 100, "parts": 100}
    assert {name: own["volume"] / 6.025 for name, own in found.items()} == pytest.approx(areas, rel=0.02)
    objects = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert sorted(own["parents"] for own in objects if own["type"] == "BuildingPart") == [["bow"], ["parts"]]


def test_nested_attributes_of_a_footprint_come_out_flat(tmp_path, reconstruct_tile):
    nested = {"owner": {"name": "Town"}, "uses": ["shop", "flat"]}
    footprints = write_geojson(tmp_path / "f.json", {"a": [[square(-2, -2, 4)]]}, **nested)
    found = reconstruct_tile(
        *town([(0, 0)])[:2], "--footprints", footprints, "-o", tmp_path / "a.gml", "--gml-profile", "gdal"
    )["a"]
    assert {name: json.loads(found[f"footprint_{name}"]) for name in nested} == nested
    layer, _, _, columns = pyogrio.raw.read(tmp_path / "a.gml")
    assert dict(zip(layer["fields"], columns, strict=True))["footprint_uses"][0] == found["footprint_uses"]


@pytest.mark.parametrize("ground", [-30, -EAVES - 1])
def test_a_roof_wholly_or_partly_below_zero(ground):
    building = roofnet.reconstruct(bare_scan("gable", margin=2) + np.array([0, 0, ground]))
    assert is_valid(building)
    assert building.attributes["ridge_height"] == pytest.approx(ground + EAVES + RISE, abs=0.1)
    assert building.attributes["volume"] == pytest.approx(624, rel=0.05)


def test_a_roof_that_dips_under_the_given_ground():
    building = roofnet.reconstruct(bare_scan("shed", roof_only=True), ground_height=EAVES + 1)
    assert is_valid(building) and building.attributes["roof_shape"] == "shed"


@pytest.mark.parametrize("density", [1.2, 2])
@pytest.mark.parametrize("shape", ["gable", "hip"])
def test_one_or_two_points_a_square_metre_still_give_the_roof(shape, density):
    building = roofnet.reconstruct(bare_scan(shape, density=density, strips=1, line_ratio=1))
    assert (building.status, building.attributes["roof_shape"]) == ("ok", shape)
    assert building.attributes["ridge_height"] == pytest.approx(EAVES + RISE, abs=0.2)


@pytest.mark.parametrize("has_footprint", [True, False])
def test_a_greenhouse_under_a_tree_in_a_scene(tmp_path, reconstruct_tile, has_footprint):
    truth = house("gable", trees=(Tree(np.array([3, 3, 12.0]), np.full(3, 3.0), 0.15),), angle=0)
    points = scanned(truth, density=20, margin=6, look_angle=2)
    points[np.random.default_rng(0).random(len(points)) < 0.6, 2] = 0
    classes = np.select([points[:, 2] < 0.4, points[:, 2] < EAVES + RISE + 0.3], [2, 6], 5)
    footprints = write_geojson(tmp_path / "f.json", {"a": [[truth.plan().exterior.coords]]})
    (found,) = reconstruct_tile(
        points + HERE, classes, *["--footprints", footprints] * has_footprint
    ).values()
    assert found["roof_shape"] == "gable"
    assert found["volume"] == pytest.approx(624, rel=0.08)


def test_memory_does_not_grow_with_the_area(tmp_path):
    def peak(blocks):
        points = np.random.default_rng(0).uniform(0, (200 * blocks, 200, 0.1), (40_000 * blocks, 3))
        tile = write_tile(tmp_path / f"{blocks}.las", points[np.argsort(points[:, 0])] + HERE, 2)
        job, folder = Job(Settings(building_classes=[2], ground_classes=[8])), tmp_path / str(blocks)
        tracemalloc.start()
        try:
            plan = plan_scene([tile], job, Selection(), folder, lambda _, tasks: (task() for task in tasks))
            assert sum(len(block.scene.read_window(block.box).points) for block in plan.blocks) >= len(points)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(30) < 1.3 * peak(3)


def test_a_house_is_the_same_alone_as_among_others(reconstruct_tile):
    points, classes, _ = town([(0, 0), (30, 5), (-5, 35)])
    ((name, alone),) = reconstruct_tile(*town([(0, 0)])[:2]).items()
    assert reconstruct_tile(points, classes)[name] == alone


@pytest.mark.parametrize("method", ["auto", "topology", "partition"])
def test_a_hundred_facets_are_modelled_and_a_fog_is_flagged(method):
    random, settings = np.random.default_rng(0), Settings(method=method, superstructures=False)
    plan = random.uniform(0, 24, (6000, 2))
    facets, fog = (
        roofnet.reconstruct(np.column_stack([plan, heights]), settings=settings)
        for heights in (8 + 0.6 * np.abs(plan % 4.8 - 2.4).sum(axis=1), random.uniform(0, 6, len(plan)))
    )
    assert is_valid(facets) and is_valid(fog)
    assert facets.attributes["method"] == method.replace("auto", "arrangement")
    assert facets.attributes["fit_share"] > 0.9
    assert fog.status != "ok"
