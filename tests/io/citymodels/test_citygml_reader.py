"""Tests of `roofnet.io.citymodels.citygml_reader`."""

from roofnet.io.citymodels.read import read_model


def test_xml_entities_stay_unread(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "a.gml").write_text(
        f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
        "<CityModel><Building><roofType>&e;</roofType></Building></CityModel>"
    )
    assert next(read_model(tmp_path / "a.gml")).roof_type is None
