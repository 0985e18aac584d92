"""Tests of `roofnet.io.citymodels.citygml3_writer`."""

from roofnet.io.citymodels.read import read_model


def test_citygml_3_holds_what_2_holds(written):
    old, new = (next(read_model(written(ending))) for ending in (".gml", ".v3.gml"))
    assert (len(new.faces), len(new.installed_faces), new.source_id, new.roof_type) == (
        len(old.faces),
        len(old.installed_faces),
        "=1+1",
        "1030",
    )
