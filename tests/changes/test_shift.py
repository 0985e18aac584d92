"""Tests of `roofnet.changes.shift`."""

import numpy as np
import pytest

import roofnet
from helpers.sampled_scenes import ROOF, gable, sampled
from helpers.updates import PLANS, VERDICTS, gabled_house, verdicts_of, write_later_survey, write_old_model
from roofnet.changes.meshes import BuildingMesh
from roofnet.changes.shift import sample_shift, shift_of

STREET = [plan for name, plan in PLANS.items() if name != "beyond"]


def measured(shift, eaves=4):
    points, _ = sampled(*((plan, gable(plan, eaves), ROOF) for plan in STREET), size=(110, 60), density=3)
    meshes = [BuildingMesh.of(gabled_house("a", plan, origin=np.zeros(3))) for plan in STREET]
    return shift_of([sample_shift(points + shift, meshes)])


@pytest.mark.parametrize("seed", range(5))
def test_a_small_shift_is_recovered(seed):
    shift = np.random.default_rng(seed).uniform(-1, 1, 3) * (1.2, 1.2, 0.8)
    # Positions are tried in steps of 0.25 m, and the points are 0.6 m apart.
    assert measured(shift) == pytest.approx(shift, abs=0.15)


def test_no_shift_is_found_where_there_is_none_or_where_every_roof_was_raised():
    assert measured(np.zeros(3)) == (0, 0, 0)
    assert measured(np.zeros(3), eaves=7).up == 0


@pytest.mark.parametrize(("shift", "cause"), [((0, 0, 43), "43.0 m over"), ((9, 6, 0), "within 2 m")])
def test_a_gross_shift_is_refused_with_its_cause(shift, cause):
    with pytest.raises(ValueError, match=f"{cause}.*datum"):
        measured(np.array(shift))


def test_a_shift_is_no_change_and_what_is_built_is_moved_to_the_model(tmp_path):
    old = write_old_model(tmp_path / "old.json")
    result = roofnet.update(
        old, write_later_survey(tmp_path / "a.las", (0.9, -0.7, 0.5)), tmp_path / "b.json"
    )
    assert verdicts_of(result)[0] == VERDICTS
    # Every ridge runs east, so only the gables show that part, and their eaves are half a metre wide.
    assert result.shift[0] == pytest.approx(0.9, abs=0.5)
    assert result.shift[1:] == pytest.approx((-0.7, 0.5), abs=0.1)
    before, after = (
        {b.source_id: b for b in roofnet.read_buildings(path)} for path in (old, tmp_path / "b.json")
    )
    assert after["raised"].footprint.symmetric_difference(before["raised"].footprint).area < 0.01
    assert max(face.rings[0][:, 2].max() for face in after["raised"].faces) == pytest.approx(9.8, abs=0.15)
    assert after["raised"].attributes["ridge_height"] == pytest.approx(9.8, abs=0.15)
