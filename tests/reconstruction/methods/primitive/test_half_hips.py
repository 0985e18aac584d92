"""Tests of `roofnet.reconstruction.methods.primitive.half_hips`."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import roofnet
from catalogue import bare_scan, house, is_valid, roofs, scanned
from roofnet import Settings
from roofnet.simulation.parts import rectangle, ridged

PRIMITIVE = Settings(method="primitive")


def half_hipped(hipped_ends):
    """Return a house of 9 by 13 m at 45°, whose hips take the upper 2.25 m of its rise at the given ends."""
    upper = ridged(4.5, 13, 2.25, 13) + np.array([0, 0, 2.25])
    for end in hipped_ends:
        upper[4 + end, 1] -= 2.25 * np.sign(upper[4 + end, 1])
    knees = [corner for corner in range(4) if (upper[corner, 1] > 0) in hipped_ends]
    return house("gable", top=np.vstack([rectangle(9, 13), upper[[*knees, 4, 5]]]))


@pytest.mark.parametrize(
    ("ends", "name"), [((0, 1), "half_hip"), ((0,), "one_ended_half_hip"), ((1,), "one_ended_half_hip")]
)
def test_a_half_hip_is_named_and_its_corners_are_found(ends, name):
    true = half_hipped(ends)
    made = roofnet.reconstruct(scanned(true, density=12), settings=PRIMITIVE)
    assert (made.attributes["primitive"], made.attributes["roof_shape"]) == (name, "half_hip")
    assert made.attributes["knee_height"] == pytest.approx(2.25, abs=0.2)
    true_corners = np.concatenate([face.rings[0] for face in true.main_roof()])
    corners = np.concatenate([face.rings[0] for face in roofs(made)])
    # That is about a point spacing. A gable's would be over 2 m off.
    assert cdist(true_corners, corners).min(axis=1).max() < 0.3
    assert len(roofs(made)) == 2 + len(ends)
    assert is_valid(made)


@pytest.mark.parametrize("shape", ["gable", "hip"])
def test_gables_and_hips_stay_what_they_are(shape):
    assert roofnet.reconstruct(bare_scan(shape), settings=PRIMITIVE).attributes["roof_shape"] == shape
