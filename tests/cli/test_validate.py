"""Tests of `roofnet.cli.validate`."""

from lxml import etree

import roofnet


def test_validate_finds_an_open_ring_and_a_dangling_link(tmp_path, gable_building, cli):
    roofnet.write(gable_building, path := tmp_path / "a.gml")
    tree = etree.parse(path)
    ring = tree.find(".//{*}RoofSurface//{*}posList")
    ring.text = " ".join(ring.text.split()[:-3])
    tree.write(tmp_path / "open.gml")
    (tmp_path / "dangling.gml").write_text(path.read_text().replace('"#gable.0"', '"#nothing"'))
    assert cli("validate", path, "--strict").code == 0
    assert cli("validate", tmp_path / "open.gml", "--json").json["errors"] == {"gable": [103]}
    outcome = cli("validate", tmp_path / "dangling.gml", "--strict")
    assert (outcome.code, outcome.out) == (1, "gable: 302 the shell is not closed\n")
