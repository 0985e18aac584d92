"""Tests of `roofnet.batch.planning.alignment`."""

import numpy as np
import pytest
from shapely.affinity import translate

import roofnet
from catalogue import HERE, box, write_footprints, write_tile
from helpers.height_fields import gabled, scattered
from roofnet import Settings
from roofnet.scene.records import BLOCK


def shifts_of_terrace(folder, east, **options):
    """Model four terraced houses whose footprints lie 2 m along the row, and return each one's shift."""
    origin = HERE // BLOCK * BLOCK + (east, 50, 0)
    points = scattered(lambda x, y: gabled(x, y, length=24), 40, 22, 5)
    plans = [translate(box(x, -4, x + 6, 4), origin[0] + 2, origin[1] + 1) for x in range(-12, 12, 6)]
    tile = write_tile(folder / f"{east}.las", points + origin, np.where(points[:, 2] > 1, 6, 2))
    footprints = write_footprints(folder / f"{east}.gpkg", plans)
    settings = Settings(align_footprints=True, lods=("2.2", "2.3"))
    made = list(
        roofnet.reconstruct_files(tile, footprints=footprints, mode="scene", settings=settings, **options)
    )
    assert {building.status for building in made} == {"ok"}
    return [(each.attributes["footprint_shift_x"], each.attributes["footprint_shift_y"]) for each in made]


def test_a_terrace_moves_as_one_whatever_the_blocks_and_the_choice(tmp_path):
    within_a_block = shifts_of_terrace(tmp_path, 100)
    assert len(set(within_a_block)) == 1
    assert within_a_block[0] == pytest.approx((-2, -1), abs=0.25)
    assert shifts_of_terrace(tmp_path, 0) == within_a_block
    assert shifts_of_terrace(tmp_path, 200, ids=["f2"]) == within_a_block[:1]
