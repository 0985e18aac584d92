"""Tests of `roofnet.scene.classifier`."""

import numpy as np
import pytest

from helpers.paths import ROOT
from helpers.towns import LEVEL, flat_hull
from roofnet import InputError, Settings
from roofnet.scene.classifier import by_segments, classify, load_classifier
from roofnet.scene.records import BUILDING, GROUND, as_records
from roofnet.simulation import town
from roofnet.simulation.flight import survey_town
from roofnet.simulation.layouts import old_town
from roofnet.simulation.scanner import Survey, drone_survey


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


def test_parked_trailers_are_no_buildings_and_a_row_of_garages_is():
    trailers = [town.box(np.array([x, 12]), (2.5, 13), (1.1, 4), 0) for x in (10, 14, 19, 30)]
    garages = flat_hull(22, 34, 16, 6, 2.7)
    bodies = [
        town.ScannedBody.of_hulls(trailers, town.OTHER),
        town.ScannedBody.of_hulls([garages], town.BUILDING),
    ]
    points, codes, echoes = survey_town(
        town.Town(45, LEVEL, bodies), Survey(density=8), np.random.default_rng(0)
    )
    is_found = classify(as_records(points, 0, echoes), 1.0, Settings()) == BUILDING
    assert is_found[codes == town.OTHER].mean() < 0.1
    assert is_found[codes == town.BUILDING].mean() > 0.9


def test_the_network_of_roof_shapes_is_no_point_classifier():
    with pytest.raises(InputError, match="not a point classifier"):
        load_classifier(ROOT / "models/roof-shapes.onnx")
