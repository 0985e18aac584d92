"""Tests of `roofnet.reconstruction.quality.assessment`, on models made by hand and wrong in one way each."""

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import bare_scan, box, house, roof_of, roofs
from roofnet import Settings
from roofnet.model.cloud import Ground
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.quality.assessment import assess
from roofnet.reconstruction.solid.extrude import extrude

MAIN, WING = box(0, 0, 10, 8), box(10, 0, 15, 8)


def assessed(*faces, floor=0.0, source="ground_returns", wing=3.0):
    """Assess a roof against a scan of a house with a wing at some height, and its garden."""
    random = np.random.default_rng(0)
    x, y = random.uniform((-4, -4), (19, 12), (4400, 2)).T
    z = np.select([shapely.contains_xy(plan, x, y) for plan in (MAIN, WING)], [6, wing])
    points = np.column_stack([x, y, z + random.normal(0, 0.02, len(z))])
    cloud = prepare(points[np.isfinite(z)], Ground(floor, source), Settings())
    east, north, up = cloud.origin
    moved = [
        (shapely.transform(plan, lambda xy: xy - (east, north)), (a, b, c + a * east + b * north - up))
        for plan, (a, b, c) in faces
    ]
    return assess(extrude(roof_of(*moved), floor - up), [], cloud)


SOUND = (MAIN, (0, 0, 6)), (WING, (0, 0, 3))


def test_a_sound_model_has_no_fault_and_its_faces_have_their_points():
    found = assessed(*SOUND)
    assert found.faults == []
    assert [face["point_count"] for face in found.faces] == pytest.approx([960, 480], rel=0.1)
    assert [face["fit_rmse"] for face in found.faces] == pytest.approx([0.02, 0.02], abs=0.003)


@pytest.mark.parametrize(
    ("faces", "options", "reason", "measure", "value"),
    [
        (SOUND[:1], {}, "is left out", "missed_area", 38),
        ([(MAIN | WING, (0, 0, 6))], {"wing": 15}, "is left out", "missed_area", 32),
        ([(MAIN | WING, (0, 0, 6))], {}, "is left out", "missed_area", 32),
        (SOUND, {"wing": 0}, "over open ground", "over_ground_area", 36),
        (SOUND, {"wing": np.nan}, "have no points", "unsupported_area", 36),
        (SOUND, {"floor": -4.0}, "4.0 m below the ground", "floor_offset", -4),
        (SOUND, {"floor": 2.0, "source": "dem"}, "the DEM disagrees", "floor_offset", 2),
        (SOUND, {"floor": 220.0, "source": "dem"}, "the DEM disagrees", "lowest_wall", 0.1),
        ([SOUND[0], (WING, (-0.6, 0, 9))], {}, "a wall has no height", "lowest_wall", 0.1),
    ],
)
def test_each_fault_has_its_reason_and_its_measure(faces, options, reason, measure, value):
    found = assessed(*faces, **options)
    assert any(reason in fault for fault in found.faults)
    assert found.measures[measure] == pytest.approx(value, rel=0.2)


def test_the_verdict_and_the_measures_reach_the_file(tmp_path):
    made = roofnet.reconstruct(bare_scan("gable", margin=4), house("gable").plan(), ground_height=-5)
    roofnet.write(made, tmp_path / "a.gml")
    (read,) = roofnet.read_buildings(tmp_path / "a.gml")
    assert read.status == "poor_fit"
    assert "the given ground height disagrees" in read.attributes["reason"]
    assert read.attributes["floor_offset"] == pytest.approx(-5, abs=0.2)
    assert all(face.attributes["point_count"] > 200 for face in roofs(made))


@pytest.mark.parametrize(
    ("length", "slope", "plan", "step"),
    [
        (14, 0.5, box(2, 1.5, 12, 8.5), 0),
        (14, 0, box(2, 1.5, 12, 8.5), 0),
        (30, 0.5, box(12, 0, 18, 10), 0),
        (30, 0, box(12, 0, 18, 10), 4),
    ],
    ids=["wide eaves", "wide flat eaves", "terrace", "lower neighbours"],
)
def test_roofs_beyond_the_footprint_are_no_ground(length, slope, plan, step):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, (length, 10), (100 * length, 2)).T
    z = 8 - slope * abs(y - 5) - step * ~shapely.contains_xy(plan, x, y) + random.normal(0, 0.02, len(x))
    made = roofnet.reconstruct(np.column_stack([x, y, z]), plan, ground_height=0)
    assert made.status == "ok"
    assert "floor_offset" not in made.attributes
