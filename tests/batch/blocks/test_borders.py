"""Tests of `roofnet.batch.blocks.borders`."""

import numpy as np
import pytest
import shapely

from catalogue import write_footprints, write_tile
from roofnet import Settings
from roofnet.batch.blocks.task import BlockTask
from roofnet.batch.dispatch import run_all
from roofnet.batch.job import Job
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenes import plan_scene
from roofnet.io.vectors.footprints import FootprintFile

# A block ends at this corner.
CORNER = np.array([85_200, 446_100, 0])


@pytest.fixture
def blocks(tmp_path):
    """The tasks of two blocks that part a terrace of four houses in the middle."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform((-20, -6), (20, 16), (5000, 2)).T
    is_roof = (np.abs(x) < 14) & (np.abs(y - 5) < 5)
    z = np.where(is_roof, 9 + np.floor(x / 7) - 0.6 * np.abs(y - 5), 0) + rng.normal(0, 0.02, len(x))
    tile = write_tile(tmp_path / "a.laz", np.column_stack([x, y, z]) + CORNER, np.where(is_roof, 6, 2))
    east, north, _ = CORNER
    plans = [shapely.box(east + west, north, east + west + 7, north + 10) for west in (-14, -7, 0, 7)]
    job = Job(Settings(), footprints=FootprintFile(write_footprints(tmp_path / "a.gpkg", plans), "id"))
    plan = plan_scene([tile], job, Selection(), tmp_path, lambda _, tasks: run_all(tasks, None))
    return [BlockTask(block) for block in plan.blocks]


def as_lists(entries):
    return [(entry["attributes"], entry["faces"]) for entry in entries]


def test_a_house_that_two_blocks_need_is_modelled_once_and_comes_out_the_same(blocks, tmp_path, monkeypatch):
    built = []
    build = Job.build
    monkeypatch.setattr(Job, "build", lambda job, scan, *rest: built.append(scan) or build(job, scan, *rest))
    west, east = run_all(blocks, None)
    assert sorted(scan.source_id for scan in built) == ["f0", "f1", "f2", "f3"]
    assert not list((tmp_path / "borders").iterdir())
    assert [entry["attributes"]["shared_wall_area"] > 80 for entry in west + east] == [
        False,
        True,
        True,
        False,
    ]

    east_first, west_last = run_all(blocks[::-1], None)
    assert as_lists(west_last + east_first) == as_lists(west + east)


def test_a_damaged_file_is_modelled_again(blocks, tmp_path):
    _, expected = run_all(blocks, None)
    list(run_all(blocks[:1], None))
    left = list((tmp_path / "borders").iterdir())
    assert len(left) == 2
    for path in left:
        path.write_bytes(path.read_bytes()[:100])
    (east,) = run_all(blocks[1:], None)
    assert as_lists(east) == as_lists(expected)
