"""Tests of `roofnet.cli.evaluate`."""

import csv

import pytest

import roofnet


def test_a_city_model_serves_as_the_reference(houses, tmp_path, cli):
    (houses / "hip.xyz").rename(houses / "=hip.xyz")
    cli("reconstruct", houses, "-o", tmp_path / "truth.json")
    roofnet.write(
        roofnet.reconstruct(roofnet.read_points(houses / "=hip.xyz"), source_id="=hip"), tmp_path / "a.gml"
    )
    outputs = "--csv", tmp_path / "a.csv", "--histograms", tmp_path / "a.png", "--json"
    found = cli(
        "evaluate", tmp_path / "a.gml", "--reference", tmp_path / "truth.json", "--points", houses, *outputs
    ).json
    assert found["overall"]["produced"] == found["overall"]["type_accuracy"] == pytest.approx(1 / 3, abs=1e-3)
    assert (found["by_roof_type"]["hip"]["iou"], found["by_roof_type"]["hip"]["corner_rmse"]) == (1, 0)
    assert 0.01 < found["overall"]["psd"] < 0.05  # The noise of the scan.
    assert [row["id"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())] == [
        "'=hip",
        "flat",
        "gable",
    ]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_reference_with_other_ids_is_refused(houses, tmp_path, cli):
    for shape in ("hip", "flat"):
        cli("reconstruct", houses / f"{shape}.xyz", "-o", tmp_path / f"{shape}.gml")
    outcome = cli("evaluate", tmp_path / "hip.gml", "--reference", tmp_path / "flat.gml")
    assert (outcome.code, "no building id in common" in outcome.err) == (1, True)


@pytest.mark.parametrize("name", ["roofn3d", "dales"])
def test_figures_agree_with_the_referee(data, model_of, referee, cli, name):
    folder = data / "buildings" / name
    ours = cli("evaluate", model_of(name), "--reference", folder, "--json").json["overall"]
    theirs = referee(model_of(name), folder)
    assert set(theirs) - set(ours) <= {"closed", "psd_of_reference"}
    assert ours == pytest.approx({figure: theirs[figure] for figure in ours}, abs=0.001)


def test_roofn3d_table_is_both_input_and_reference(data, model_of, tmp_path, cli):
    table = data / "roofn3d-csv/roofn3d_buildings.csv"
    summary = cli("reconstruct", table, "-o", tmp_path / "a.jsonl", "--json").json
    assert (summary["reconstructed"], summary["crs"]) == (12, "EPSG:26918")
    assert cli("evaluate", tmp_path / "a.jsonl", "--reference", table, "--json").json["overall"]["iou"] > 0.9
    by_table, by_folder = (
        cli("evaluate", model_of("roofn3d"), "--reference", reference, "--json").json["overall"]
        for reference in (table, data / "buildings/roofn3d/reference")
    )
    for figure in ("psd", "corner_rmse", "iou"):
        assert by_table[figure] == pytest.approx(by_folder[figure], abs=0.001)
