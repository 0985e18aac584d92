"""Tests of `roofnet.io.citymodels.gml_stream`."""

import pytest
from lxml import etree

from helpers.foreign_models import box_rings, gml_file, gml_members, only_building
from roofnet import InputError
from roofnet.io.citymodels.gml_stream import stream_buildings


def test_terrain_is_discarded_while_it_is_parsed(tmp_path):
    patches = gml_members(box_rings()) * 3000
    terrain = f"<cityObjectMember><TINRelief><tin>{patches}</tin></TINRelief></cityObjectMember>"
    path = gml_file(tmp_path / "a.gml", "", system="EPSG:28992", before=terrain)
    with path.open("rb") as file:
        trees = [etree.tostring(element.getroottree()) for element in stream_buildings(file)]
    assert len(trees) == 1 and len(trees[0]) < len(terrain) / 10 and b"EPSG:28992" in trees[0]


def test_a_terrain_in_one_huge_text_does_not_refuse_the_file(tmp_path):
    terrain = f"<cityObjectMember><gml:posList>{'0 ' * 6_000_000}</gml:posList></cityObjectMember>"
    assert only_building(gml_file(tmp_path / "a.gml", "", before=terrain)).source_id == "b0"


def test_entities_that_multiply_are_refused(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
    path = tmp_path / "a.gml"
    path.write_text(
        f'<!DOCTYPE a [<!ENTITY e0 "0123456789">{entities}]><CityModel><Building a="&e7;"/></CityModel>'
    )
    with pytest.raises(InputError, match=r"a\.gml: broken XML"):
        only_building(path)
