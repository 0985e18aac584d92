"""Tests of `roofnet.io.citymodels.stored_scenery`, on models as other programs write them."""

import json

import numpy as np
import pytest
from PIL import Image

from roofnet import TerrainPatch
from roofnet.report.models import features_to_show

ROOF = "0 0 5 10 0 5 10 10 5 0 10 5 0 0 5"
GML = """<CityModel xmlns:gml="http://www.opengis.net/gml" xmlns:app="urn:app">
<cityObjectMember><Building gml:id="a"><boundedBy><RoofSurface><lod2MultiSurface>
<gml:MultiSurface gml:id="all">
<gml:surfaceMember><gml:Polygon gml:id="p"><gml:exterior>
<gml:LinearRing gml:id="r"><gml:posList>{roof}</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></gml:surfaceMember></gml:MultiSurface>
</lod2MultiSurface></RoofSurface>
</boundedBy></Building></cityObjectMember>
<cityObjectMember><ReliefFeature><reliefComponent><TINRelief><tin><gml:Tin><gml:trianglePatches><gml:Triangle>
<gml:exterior><gml:LinearRing><gml:pos>0 0 1</gml:pos><gml:pos>9 0 1</gml:pos><gml:pos>0 9 2</gml:pos>
<gml:pos>0 0 1</gml:pos></gml:LinearRing></gml:exterior></gml:Triangle></gml:trianglePatches>
</gml:Tin></tin></TINRelief>
</reliefComponent></ReliefFeature></cityObjectMember>
<app:appearanceMember><app:Appearance><app:surfaceDataMember>
<app:{kind}Texture><app:imageURI>{image}</app:imageURI>{body}</app:{kind}Texture>
</app:surfaceDataMember></app:Appearance></app:appearanceMember></CityModel>"""
LISTED = (
    '<app:target uri="#p"><app:TexCoordList><app:textureCoordinates ring="#r">{}</app:textureCoordinates>'
    "</app:TexCoordList></app:target>"
)
SQUARE = LISTED.format("0 0 1 0 1 1 0 1 0 0")
PROJECTED = (
    '<app:target uri="#all"><app:TexCoordGen>'
    "<app:worldToTexture>.2 0 0 0 0 .2 0 0 0 0 0 2</app:worldToTexture>"
    "</app:TexCoordGen></app:target>"
)
FROM_ABOVE = (
    "<app:referencePoint><gml:Point><gml:pos>1.25 9</gml:pos></gml:Point></app:referencePoint>"
    "<app:orientation>2.5 0 0 -2</app:orientation><app:target>#p</app:target>"
)
OBJ = """mtllib a.mtl
v 0 0 5\nv 10 0 5\nv 10 10 5\nv 0 10 5\nv 0 0 1\nv 9 0 1\nv 0 9 2\nvt 0 0\nvt 1 0 0\nvt 1 1\nvt 0 1
o house\nusemtl tiles\nf 1/1/1 2/2/1 3/3/1 4/4/1\no Terrain.001\nusemtl grass\nf 5 6 7
"""


@pytest.fixture
def shown(tmp_path):
    """Give a function that writes a model beside an image, and returns its roof, terrain and warnings."""
    (tmp_path / "model/my images").mkdir(parents=True)
    for folder in (tmp_path, tmp_path / "model/my images"):
        Image.new("RGB", (4, 5), "red").save(folder / "roof.png")

    def read(name, text):
        (tmp_path / "model" / name).write_text(text)
        said = []
        patch, building = features_to_show(tmp_path / "model" / name, said.append)
        assert isinstance(patch, TerrainPatch)
        assert patch.vertices[patch.triangles].tolist() == [[[0, 0, 1], [9, 0, 1], [0, 9, 2]]]
        return building.faces[0], said

    return read


def assert_spans_its_image(roof):
    assert roof._texture.coordinates == pytest.approx(roof.rings[0][:, :2] / 10)


@pytest.mark.parametrize(
    ("kind", "image", "body"),
    [
        ("Parameterized", "my%20images/roof.png", SQUARE),
        ("Parameterized", "my images\\roof.png", PROJECTED),
        ("Georeferenced", "./my images/roof.png", FROM_ABOVE),
    ],
)
def test_each_kind_of_texture_in_citygml_after_its_polygon(shown, kind, image, body):
    assert_spans_its_image(shown("a.gml", GML.format(roof=ROOF, kind=kind, image=image, body=body))[0])


@pytest.mark.parametrize("image", ["lost.png", "../roof.png", "a.gml"])
def test_an_image_that_is_lost_outside_the_folder_or_no_image_leaves_a_plain_roof(shown, image):
    roof, (warning,) = shown("a.gml", GML.format(roof=ROOF, kind="Parameterized", image=image, body=SQUARE))
    assert roof._texture is None and image in warning


@pytest.mark.parametrize("numbers", ["0 0 1 0", "0 0 1", "a b", "", "0 0 nan 0 1 1 0 1 0 0"])
def test_coordinates_that_do_not_fit_leave_a_plain_roof(shown, numbers):
    text = GML.format(
        roof=ROOF, kind="Parameterized", image="my images/roof.png", body=LISTED.format(numbers)
    )
    assert shown("a.gml", text)[0]._texture is None


def test_cityjson_by_its_default_theme(shown):
    themes = {"winter": {"values": [[[0, 1, 1, 1, 1]]]}, "summer": {"values": [[[1, 0, 1, 2, 3]]]}}
    roof = {"type": "MultiSurface", "lod": "2", "boundaries": [[[0, 1, 2, 3]]], "texture": themes}
    tin = {"type": "CompositeSurface", "lod": "1", "boundaries": [[[4, 5, 6]]]}
    model = {
        "type": "CityJSON",
        "CityObjects": {
            "a": {"type": "Building", "geometry": [roof]},
            "t": {"type": "TINRelief", "geometry": [tin]},
        },
        "vertices": [
            *np.array(ROOF.split(), int).reshape(-1, 3)[:4].tolist(),
            [0, 0, 1],
            [9, 0, 1],
            [0, 9, 2],
        ],
        "appearance": {
            "default-theme-texture": "summer",
            "textures": [{"image": "snow.png"}, {"image": "my images/roof.png"}],
            "vertices-texture": [[0, 0], [1, 0], [1, 1], [0, 1]],
        },
    }
    assert_spans_its_image(shown("a.json", json.dumps(model))[0])


def test_obj_whose_terrain_is_named_so(shown, tmp_path):
    (tmp_path / "model/a.mtl").write_text("newmtl tiles\nmap_Kd my images/roof.png\nnewmtl grass\nKd 0 1 0\n")
    assert_spans_its_image(shown("a.obj", OBJ)[0])
