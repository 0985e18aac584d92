"""Tests of `roofnet.batch.planning.seams`."""

import numpy as np
import pytest

from helpers.systems import write_two_tiles


@pytest.mark.parametrize("has_classes", [True, False])
@pytest.mark.parametrize(("jump", "words"), [(0, None), (0.1, None), (2.3, "by 2.3"), (-0.5, "by -0.5")])
def test_a_jump_at_a_seam_earns_a_warning_and_a_slope_none(tmp_path, cli, has_classes, jump, words):
    said = cli(*write_two_tiles(tmp_path, jump + np.sign(jump) * 0.03, has_classes=has_classes)).err
    assert ("jumps" in said) == bool(words)
    assert not words or (words in said and "a.laz to" in said)
