"""Tests of `roofnet.reconstruction.methods.primitive.uncertainty`."""

import math

import numpy as np

import roofnet
from catalogue import house, scanned


def test_standard_errors_cover_the_truth_and_shrink_with_the_density():
    errors = []
    for density in (3, 30):
        building = roofnet.reconstruct(scanned(house("gable"), density=density))
        values, face = building.attributes, building.faces[0]
        for name, truth in {"width": 8, "length": 12, "rise": 3}.items():
            assert abs(values[name] - truth) < 4 * values[f"{name}_error"]
        assert abs(face.slope - math.degrees(math.atan(0.75))) < 4 * face.attributes["slope_error"]
        errors.append([values["width_error"], values["orientation_error"], face.attributes["azimuth_error"]])
    assert (np.array(errors[0]) > errors[1]).all()
