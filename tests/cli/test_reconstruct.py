"""Tests of `roofnet.cli.reconstruct`."""

import pytest

from catalogue import HERE, bare_scan
from helpers.files import attributes_in
from helpers.point_files import write_las


def test_a_bad_file_fails_alone_and_keeps_its_record(houses, tmp_path, cli):
    (houses / "broken.las").write_text("nonsense")
    (houses / "tiny.xyz").write_text("1 2 3")
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--json")
    assert (outcome.code, outcome.json["buildings"], outcome.json["failed"]) == (0, 5, 2)
    assert "broken.las" in outcome.err
    found = attributes_in(tmp_path / "a.json")
    assert "tiny.xyz: too few points" in found["tiny"]["reason"]
    assert found["hip"]["roofType"] == "1040"


def test_nothing_reconstructed_exits_1_and_spares_the_old_model(tmp_path, cli):
    (tmp_path / "tiny.xyz").write_text("1 2 3")
    (output := tmp_path / "a.gml").write_text("old")
    assert cli("reconstruct", tmp_path / "tiny.xyz", "-o", output, "--overwrite").code == 1
    assert output.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["missing.las"], 1, "missing.las: No such file"),
        (["--dem", "missing.tif"], 1, "missing.tif"),
        (["--dem", "houses/hip.xyz"], 1, "hip.xyz"),
        (["--model", "houses/hip.xyz"], 1, "not an ONNX model"),
        (["--config", "houses/hip.xyz"], 1, "hip.xyz"),
        (["--crs", "EPSG:4326"], 1, "--to-crs"),
        (["--crs", "EPSG:28992", "--units", "ft"], 1, "contradicts"),
        (["--footprints", "missing.gpkg"], 1, "missing.gpkg"),
        (["--id", "7"], 2, "--footprints"),
        (["--lod", "3"], 2, "--lod"),
        (["--lod", "1.2", "--lod", "1.3"], 2, "--output"),
        (["--report", "a.pdf"], 2, "--report"),
        (["--crs", "Atlantis"], 1, "no known coordinate system"),
        (["-o", "houses/hip.xyz/a.gml"], 1, "cannot be written"),
        (["-o", "a.dwg"], 2, "--output"),
        (["--jobs", "0"], 2, "--jobs"),
        (["--ground-height", "nan"], 2, "finite"),
        (["--method", "magic"], 2, "magic"),
    ],
)
def test_bad_arguments_are_explained(houses, cli, monkeypatch, arguments, code, words):
    monkeypatch.chdir(houses.parent)
    outcome = cli("reconstruct", houses, "-o", "a.gml", *arguments)
    assert outcome.code == code
    assert words in outcome.err
    assert [path.name for path in houses.parent.iterdir()] == ["houses"]


def test_settings_come_from_a_file(houses, tmp_path, cli):
    (config := tmp_path / "settings.toml").write_text("version = 1\nmin_density = 100")
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.gml", "--config", config, "--json")
    assert outcome.json["status"] == {"fallback": 3}
    config.write_text("min_densty = 100")
    arguments = "reconstruct", houses, "-o", tmp_path / "b.gml", "--config", config
    assert "min_densty: no such setting; did you mean min_density?" in cli(*arguments).err
    config.write_text("good_fit_share = 2", "utf-16")
    assert "must be at least 0 and at most 1, not 2" in cli(*arguments).err


def test_an_input_is_never_written_over(houses, cli):
    table = (houses / "hip.xyz").rename(houses / "hip.csv")
    assert cli("reconstruct", table, "-o", table, "--overwrite").code == 2


def test_a_file_in_another_coordinate_system_fails_alone(tmp_path, cli):
    for name, crs in (("a", "EPSG:28992"), ("b", "EPSG:25832")):
        write_las(tmp_path / f"{name}.las", bare_scan("flat") + HERE, crs)
    outcome = cli("reconstruct", tmp_path, "-o", tmp_path / "a.gml", "--json")
    assert (outcome.json["crs"], outcome.json["failed"]) == ("EPSG:28992", 1)


def test_the_output_does_not_depend_on_the_number_of_jobs(tmp_path, cli):
    assert cli("simulate", "-o", tmp_path, "--count", 30, "--density", 5).code == 0
    for jobs in (1, 2):
        assert (
            cli("reconstruct", tmp_path / "points", "-o", tmp_path / f"{jobs}.gml", "--jobs", jobs).code == 0
        )
    assert (tmp_path / "1.gml").read_bytes() == (tmp_path / "2.gml").read_bytes()


@pytest.mark.parametrize("arguments", [("reconstruct", "a", "-o"), ("config",)])
def test_escape_codes_in_a_name_do_not_reach_the_terminal(cli, arguments):
    outcome = cli(*arguments, "a\x1b]0;b.foo")
    assert outcome.code == 2 and "b.foo" in outcome.err and "\x1b]" not in outcome.err
