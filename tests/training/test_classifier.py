"""Tests of `roofnet.training.classifier`."""

import pytest

import roofnet
from helpers.towns import found_in, gable_hull, surveyed
from roofnet import Settings
from roofnet.scene.classifier import classify
from roofnet.scene.records import BUILDING, GROUND, as_records


def test_a_network_is_trained_on_a_site_and_on_towns_from_a_city_model(row_of_houses, tmp_path, cli):
    roofnet.write(found_in(row_of_houses), tmp_path / "model.gml")
    settings = 'sites = ["tile.laz"]\noutput = "a.onnx"\ncity_models = ["model.gml"]\ntowns = 1\nsteps = 30\n'
    (tmp_path / "train.toml").write_text(settings)
    assert cli("train", "--config", tmp_path / "train.toml").code == 0
    points, codes, echoes = surveyed(gable_hull(20))
    kinds = classify(as_records(points, 0, echoes), 1.0, Settings(classifier=tmp_path / "a.onnx"))
    assert (kinds[codes == 6] == BUILDING).mean() > 0.8 and (kinds[codes == 2] == GROUND).mean() > 0.8

    (tmp_path / "train.toml").write_text(f"{settings}left_out = [[0, 0, 1e6, 1e6]]")
    assert "no LoD2 building to scan" in cli("train", "--config", tmp_path / "train.toml", "--overwrite").err


@pytest.mark.parametrize(
    ("start", "output", "message"),
    [("shipped", "a.npz", "only a network can go on"), ("gone.onnx", "a.onnx", "gone.onnx")],
)
def test_a_bad_start_is_refused_before_the_sites_are_read(tmp_path, cli, start, output, message):
    (tmp_path / "train.toml").write_text(f'sites = ["none.laz"]\noutput = "{output}"\nstart = "{start}"')
    assert message in cli("train", "--config", tmp_path / "train.toml").err
