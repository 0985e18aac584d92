"""Tests of `roofnet.io.updating.citygml_editor`, and of the modules named `gml_*` beside it."""

import io
import re
from collections import Counter

import pyogrio
import pytest
from lxml import etree
from shapely import box

import roofnet
from helpers.updates import gabled_house, old_houses, write_old_model
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.citymodels.gml_stream import HREF, id_of
from roofnet.io.citymodels.read import read_model
from roofnet.io.updating.edits import Edits
from roofnet.io.updating.write import write_updated

MODULES = {"bldg": "building", "gen": "generics", "app": "appearance", "grp": "cityobjectgroup"}
NAMESPACES = " ".join(
    f'xmlns:{key}="http://www.opengis.net/citygml/{name}/2.0"' for key, name in MODULES.items()
)


def polygon(name, x):
    ring = (
        f'<gml:LinearRing gml:id="{name}_ring"><gml:posList>{x} 0 5 {x + 9} 0 5 {x} 9 5 {x} 0 5</gml:posList>'
    )
    return f'<gml:Polygon gml:id="{name}"><gml:exterior>{ring}</gml:LinearRing></gml:exterior></gml:Polygon>'


def surfaces(*members):
    return f"<bldg:lod2MultiSurface><gml:MultiSurface>{''.join(members)}</gml:MultiSurface></bldg:lod2MultiSurface>"


def own(name, x):
    return f"<gml:surfaceMember>{polygon(name, x)}</gml:surfaceMember>"


def texture_target(name):
    coordinates = f'<app:textureCoordinates ring="#{name}_ring">0 0 1 0 0 1 0 0</app:textureCoordinates>'
    return f'<app:target uri="#{name}"><app:TexCoordList>{coordinates}</app:TexCoordList></app:target>'


ADDRESS = """<Address gml:id="address"><xalAddress><AddressDetails xmlns="urn:oasis:names:tc:ciq:xsdschema:xAL:2.0">
<Address>Große Straße 1</Address></AddressDetails></xalAddress></Address>"""
LINKED = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- by the city -->
<CityModel xmlns="http://www.opengis.net/citygml/2.0" {NAMESPACES}
 xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink">
<gml:boundedBy><gml:Envelope srsName="EPSG:28992" srsDimension="3">
<gml:lowerCorner>0 0 0</gml:lowerCorner><gml:upperCorner>60 9 5</gml:upperCorner></gml:Envelope></gml:boundedBy>
<cityObjectMember><bldg:Building gml:id="gone">{surfaces(own("shared", 0), own("lost", 10))}
<bldg:address>{ADDRESS}</bldg:address></bldg:Building></cityObjectMember>
<!-- corrected by hand -->
<cityObjectMember><bldg:Building gml:id="kept">{surfaces(own("stays", 20), '<gml:surfaceMember xlink:href="#shared"/>')}
<bldg:address xlink:href="#address"/></bldg:Building></cityObjectMember>
<cityObjectMember><bldg:Building gml:id="rebuilt"><gml:name>Mill</gml:name>
<gen:stringAttribute name="status"><gen:value>listed</gen:value></gen:stringAttribute>
<bldg:function>1000</bldg:function><bldg:measuredHeight uom="m">5</bldg:measuredHeight>
<bldg:consistsOfBuildingPart><bldg:BuildingPart gml:id="part"><bldg:yearOfConstruction>1900</bldg:yearOfConstruction>
{surfaces(own("replaced", 40))}<bldg:address xlink:href="#address"/></bldg:BuildingPart></bldg:consistsOfBuildingPart>
</bldg:Building></cityObjectMember>
<cityObjectMember><grp:CityObjectGroup gml:id="street"><grp:groupMember xlink:href="#gone"/>
<grp:groupMember xlink:href="#kept"/><grp:groupMember xlink:href="#rebuilt"/><grp:groupMember xlink:href="#part"/>
</grp:CityObjectGroup></cityObjectMember>
<app:appearanceMember><app:Appearance><app:surfaceDataMember><app:ParameterizedTexture>
<app:imageURI>images/roof.png</app:imageURI>{"".join(map(texture_target, ("lost", "stays", "shared", "replaced")))}
</app:ParameterizedTexture></app:surfaceDataMember><app:surfaceDataMember><app:X3DMaterial>
<app:target>#lost</app:target><app:target>#stays</app:target></app:X3DMaterial></app:surfaceDataMember>
</app:Appearance></app:appearanceMember>
</CityModel>"""


def assert_no_link_dangles(tree):
    ids = Counter(name for element in tree.iter("{*}*") if (name := id_of(element)))
    assert max(ids.values()) == 1
    links = [element.get(key) for element in tree.iter("{*}*") for key in (HREF, "uri", "ring")]
    links += [element.text for element in tree.iter("{*}target") if not len(element)]
    assert {link[1:] for link in links if link and link.startswith("#")} <= ids.keys()


@pytest.fixture
def linked(tmp_path, edit):
    (tmp_path / "images").mkdir()
    (tmp_path / "images/roof.png").touch()
    (tmp_path / "old.gml").write_bytes(LINKED.encode("latin-1"))
    replaced = {"rebuilt": gabled_house("rebuilt", box(40, 0, 50, 8), origin=0)}
    added = [gabled_house("new", box(70, 0, 80, 8), origin=0)]
    return edit(tmp_path / "old.gml", tmp_path / "out/new.gml", ["gone"], replaced, added)


def test_what_was_shared_stays_and_no_link_dangles(linked):
    tree = etree.parse(linked)
    assert_no_link_dangles(tree)
    buildings = {building.source_id: building for building in roofnet.read_buildings(linked)}
    assert list(buildings) == ["kept", "rebuilt", "new"]
    assert len(buildings["kept"].faces) == 2
    assert [member.get(HREF) for member in tree.iter("{*}groupMember")] == ["#kept", "#rebuilt"]
    assert [target.get("uri", target.text) for target in tree.iter("{*}target")] == [
        "#stays",
        "#shared",
        "#stays",
    ]
    assert (linked.parent / tree.findtext(".//{*}imageURI")).exists()
    assert tree.findtext(".//{*}upperCorner") == "80.0 9.0 7.0"
    assert all(
        text in linked.read_text("utf-8") for text in ("by the city", "corrected by hand", "Große Straße")
    )


def test_a_rebuilt_building_keeps_its_owners_attributes(linked):
    _, rebuilt, _ = roofnet.read_buildings(linked)
    wanted = {
        "name": "Mill",
        "status": "listed",
        "roofnet_status": "ok",
        "function": "1000",
        "measuredHeight": 7,
    }
    assert rebuilt.attributes.items() >= wanted.items()
    assert str(rebuilt.attributes["yearOfConstruction"]) == "1900"
    assert len(etree.parse(linked).findall(".//{*}Building/{*}address")) == 2


def test_a_valid_file_stays_valid(linked, data):
    files = {"": "cityGMLBase", **MODULES, "grp": "cityObjectGroup"}
    assert_valid(data, "2.0", files.values(), linked.parent.parent / "old.gml", linked)


def assert_valid(data, version, modules, *paths):
    folder = (data / "schemas/xsd/citygml" / version).resolve()
    imports = ""
    for name in modules:
        namespace = etree.parse(folder / f"{name}.xsd").getroot().get("targetNamespace")
        imports += f'<import namespace="{namespace}" schemaLocation="{(folder / name).as_uri()}.xsd"/>'
    schema = etree.XMLSchema(
        etree.XML(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>')
    )
    for path in paths:
        schema.assertValid(etree.parse(path))


@pytest.mark.parametrize(
    ("name", "version"),
    [("nrw_280_5657_v1.gml", "1.0"), ("ogc_example_lod2_v2.gml", "2.0"), ("ogc_example_lod2_v3.gml", "3.0")],
)
def test_a_published_model_keeps_all_else_and_stays_valid(data, tmp_path, edit, dormered, name, version):
    model = data / "city-models" / name
    first, *others = (stored.name for stored in read_model(model))
    output = edit(model, tmp_path / name, others[:1], {first: dormered}, [dormered])
    assert_valid(data, version, ["building", "generics", "relief"], output)
    before, after = ({id_of(b): b for b in etree.parse(path).iter("{*}Building")} for path in (model, output))
    assert list(after) == [first, *others[1:], "made"]
    assert all(etree.tostring(before[name]) == etree.tostring(after[name]) for name in others[1:])
    assert len(after[first].findall("{*}address")) == len(before[first].findall("{*}address"))
    assert_no_link_dangles(etree.parse(output))
    rebuilt, *_ = roofnet.read_buildings(output)
    assert (len(rebuilt.faces), len(rebuilt.installations)) == (len(dormered.faces), 1)


def test_another_image_of_the_same_name_is_not_taken(linked, edit):
    (linked.parent / "images").mkdir()
    (linked.parent / "images/roof.png").write_text("another")
    edit(linked.parent.parent / "old.gml", linked)
    assert etree.parse(linked).findtext(".//{*}imageURI") == "../images/roof.png"


@pytest.mark.parametrize("name", ["a.gml", "a.v3.gml"])
def test_a_model_for_gdal_still_opens_there(tmp_path, edit, dormered, name):
    roofnet.write(old_houses()[:2], tmp_path / name, gml_profile="gdal")
    output = edit(tmp_path / name, tmp_path / "out" / name, replaced={"same": dormered}, added=[dormered])
    assert pyogrio.read_dataframe(output).geom_type.tolist() == ["MultiPolygon"] * 3


def test_an_ending_that_asks_for_version_3_gets_it(tmp_path):
    model = write_old_model(tmp_path / "old.gml")
    (note,) = write_updated(
        model, tmp_path / "a.v3.gml", Edits(io.BytesIO(), FileFrame()), roofnet.Settings()
    )
    assert "only the buildings" in note and "/citygml/3.0" in etree.parse(tmp_path / "a.v3.gml").getroot().tag


def test_buildings_without_ids_stay_apart_through_two_updates(tmp_path, edit):
    model = tmp_path / "a.gml"
    roofnet.write(old_houses()[:3], model)
    model.write_text(re.sub(r'(?<=Building) gml:id="[^"]*"|.*name="source_id".*', "", model.read_text()))
    replaced = {"building-2": gabled_house("building-2", box(0, 0, 6, 8), origin=0)}
    once = edit(model, tmp_path / "b.gml", ["building-1"], replaced)
    twice = edit(once, tmp_path / "c.gml", replaced=replaced)
    assert [building.source_id for building in roofnet.read_buildings(twice)] == ["building-1", "building-2"]
    assert_no_link_dangles(etree.parse(twice))


def test_a_group_in_version_3_loses_the_role_of_what_is_removed(tmp_path, edit, data):
    model = write_old_model(tmp_path / "old.v3.gml")
    roles = "".join(
        f'<groupMember><Role><groupMember xlink:href="#{name}"/></Role></groupMember>'
        for name in ("gone", "same")
    )
    group = f'<CityObjectGroup xmlns="http://www.opengis.net/citygml/cityobjectgroup/3.0">{roles}</CityObjectGroup>'
    member = f"<cityObjectMember>{group}</cityObjectMember></CityModel>"
    model.write_text(model.read_text().replace("</CityModel>", member))
    output = edit(model, tmp_path / "new.v3.gml", ["gone"])
    assert [role[0].get(HREF) for role in etree.parse(output).iter("{*}Role")] == ["#same"]
    assert_valid(data, "3.0", ["building", "generics", "cityObjectGroup"], model, output)
