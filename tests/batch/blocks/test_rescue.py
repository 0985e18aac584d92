"""Tests of `roofnet.batch.blocks.rescue`."""

from catalogue import town, write_tile
from roofnet import Settings
from roofnet.batch.blocks import rescue
from roofnet.batch.blocks.modelling import model_block, model_crop
from roofnet.batch.job import Job
from roofnet.batch.scenes import Selection, plan_scene


def blocks_of(tile, folder):
    return plan_scene(
        [tile], Job(Settings()), Selection(), folder, lambda _, tasks: (task() for task in tasks)
    ).blocks


def test_a_rescued_block_keeps_its_party_walls(row_of_houses, tmp_path):
    blocks = blocks_of(row_of_houses, tmp_path)
    entries = [entry for block in blocks for entry in rescue.rescue_block(block, lambda work: work())]
    assert entries == [entry for block in blocks for entry in model_block(block)]
    assert (
        sum(entry["attributes"]["shared_wall_area"] > 50 for entry in entries if "attributes" in entry) == 3
    )


def test_a_block_that_kills_its_worker_loses_one_building(tmp_path, monkeypatch):
    def fatal(block, crop):
        if crop.points[:, 0].mean() % 200 > 100:
            raise SystemExit
        return model_crop(block, crop)

    def attempt(work):
        try:
            return work()
        except SystemExit:
            return None

    points, classes, _ = town([(50, 50), (150, 50)], density=5)
    (block,) = blocks_of(write_tile(tmp_path / "a.laz", points, classes), tmp_path)
    monkeypatch.setattr(rescue, "model_crop", fatal)
    *buildings, remark = rescue.rescue_block(block, attempt)
    assert [entry["attributes"]["status"] for entry in buildings] == ["ok", "failed"]
    assert "unbuilt_area" in remark
