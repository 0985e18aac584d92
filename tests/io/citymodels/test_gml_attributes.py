"""Tests of `roofnet.io.citymodels.gml_attributes`."""

import pytest
from lxml import etree

from helpers.foreign_models import (
    box_rings,
    gml_file,
    gml_members,
    gml_multi,
    gml_solid,
    gml_surfaces,
    only_building,
    rewritten,
)
from roofnet.io.citymodels.levels import LevelChoice

CONTENT = """
<gml:name>Mill</gml:name><gml:name>Molen</gml:name><creationDate>2001-02-03</creationDate>
<genericAttributeSet name="roof"><intAttribute name="tiles"><value>900</value></intAttribute>
</genericAttributeSet>
<measureAttribute name="height"><value uom="ft">12.5</value></measureAttribute>
<function>0815</function><yearOfConstruction>1750</yearOfConstruction><roofType>3100</roofType>
<measuredHeight uom="ft">100</measuredHeight><storeysAboveGround>4</storeysAboveGround>
<storeysBelowGround>none</storeysBelowGround>
<address><Address><Town>Leiden</Town><multiPoint><gml:pos>1 2 3</gml:pos></multiPoint></Address></address>
"""
EXPECTED = {
    "source_id": "b0",
    "status": "ok",
    "name": "Mill",
    "name_2": "Molen",
    "creationDate": "2001-02-03",
    "roof.tiles": 900,
    "height": 12.5,
    "height.uom": "ft",
    "function": "0815",
    "yearOfConstruction": 1750,
    "roofType": "3100",
    "measuredHeight": 30.48,
    "storeysAboveGround": 4,
    "storeysBelowGround": "none",
    "address.Town": "Leiden",
}


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json"])
@pytest.mark.parametrize("profile", ["standard", "gdal"])
def test_the_standards_own_attributes_are_kept(tmp_path, ending, profile):
    building = only_building(gml_file(tmp_path / "a.gml", CONTENT + gml_surfaces(box_rings())))
    assert building.attributes == EXPECTED
    assert rewritten(building, tmp_path / f"b{ending}", gml_profile=profile).attributes == EXPECTED


@pytest.mark.parametrize(("name", "version"), [("b.gml", "2.0"), ("b.gml3", "3.0")])
def test_they_go_back_into_their_elements_and_every_level_keeps_the_schema(data, tmp_path, name, version):
    rings = box_rings()
    levels = (
        gml_multi("lod0RoofEdge", rings[1:2])
        + gml_multi("lod1MultiSurface", rings[1:])
        + gml_surfaces(rings, ["GroundSurface", "OuterFloorSurface"])
        + gml_solid(4, gml_members(rings))
    )
    building = only_building(gml_file(tmp_path / "a.gml", CONTENT + levels))
    read = rewritten(building, tmp_path / name)
    assert {level.name: len(level.faces) for level in LevelChoice().of(read)} == {
        "0": 1,
        "1": 5,
        "2": 2,
        "4": 6,
    }
    tree = etree.parse(tmp_path / name)
    etree.XMLSchema(etree.parse(data / f"schemas/xsd/citygml-{version}-all.xsd")).assertValid(tree)
    texts = [
        tree.findtext(f".//{{*}}Building/{{*}}{tag}") for tag in ("name", "function", "storeysAboveGround")
    ]
    assert texts == ["Mill", "0815", "4"]
