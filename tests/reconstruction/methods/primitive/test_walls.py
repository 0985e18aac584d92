"""Tests of `roofnet.reconstruction.methods.primitive.walls`."""

import roofnet
from helpers.overhanging import WITH_OVERHANGS, all_round, gabled


def test_one_solve_gives_each_overhang_with_its_error():
    attributes = roofnet.reconstruct(all_round(gabled(0.5)), settings=WITH_OVERHANGS).attributes
    for side in ("front", "right", "back", "left"):
        error = attributes[f"overhang_{side}_error"]
        assert abs(attributes[f"overhang_{side}"] - 0.5) < 3 * error < 0.3
