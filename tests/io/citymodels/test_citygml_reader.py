"""Tests of `roofnet.io.citymodels.citygml_reader`."""

import numpy as np
import pytest

import roofnet
from helpers.foreign_models import (
    KINDS,
    box_rings,
    gml_file,
    gml_members,
    gml_multi,
    gml_polygon,
    gml_solid,
    gml_surfaces,
    only_building,
    rewritten,
)
from roofnet.io.citymodels.read import read_model


def test_xml_entities_stay_unread(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "a.gml").write_text(
        f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
        "<CityModel><Building><roofType>&e;</roofType></Building></CityModel>"
    )
    assert next(read_model(tmp_path / "a.gml")).roof_type is None


def test_a_solid_adds_the_polygons_that_no_surface_has(tmp_path):
    rings = box_rings()
    content = gml_solid(2, gml_members(rings)) + gml_surfaces(rings[1:2], ["OuterFloorSurface"])
    building = only_building(gml_file(tmp_path / "a.gml", content))
    assert [face.kind for face in building.faces] == ["OuterFloorSurface", "GroundSurface", *KINDS[2:]]


def test_a_solid_that_is_cut_into_triangles_does_not_double_the_surfaces(tmp_path):
    triangles = [ring[corners] for ring in box_rings() for corners in ([0, 1, 2], [0, 2, 3])]
    content = gml_solid(2, gml_members(triangles)) + gml_surfaces(box_rings())
    assert tuple(face.kind for face in only_building(gml_file(tmp_path / "a.gml", content)).faces) == KINDS


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json"])
def test_lod3_alone_is_read_with_its_windows_and_stays_lod3(tmp_path, ending):
    pane = np.array([[1.0, 0, 1], [2, 0, 1], [2, 0, 2], [1, 0, 2]])
    window = f"<opening><Window>{gml_multi('lod3MultiSurface', [pane])}</Window></opening></WallSurface>"
    content = gml_surfaces(box_rings(), lod=3).replace("</WallSurface>", window, 1)
    building = only_building(gml_file(tmp_path / "a.gml", content))
    for read in (building, rewritten(building, tmp_path / f"b{ending}")):
        assert (read.lod, read.status, len(read.faces), read.footprint.area) == ("3", "ok", 7, 48)
        assert (read.faces[-1].kind, read.faces[-1].attributes) == ("WallSurface", {"surface_type": "Window"})


@pytest.mark.parametrize("size", [(6, 8, 3), (5, 5, 5)])
def test_a_2d_footprint_lies_at_the_floor_of_the_3d_geometry_beside_it(tmp_path, size):
    rings = box_rings((0, 0, 40), size)
    # Closed, the second has twelve numbers, as a triangle in 3D has.
    plans = [rings[0][:, :2], np.vstack([rings[0][:, :2], [[1, -1]]])]
    building = only_building(
        gml_file(tmp_path / "a.gml", gml_multi("lod0FootPrint", plans) + gml_surfaces(rings))
    )
    assert [face.rings[0][:, 2].tolist() for face in building.lower_lods["0"]] == [[40] * 4, [40] * 5]
    assert len(building.faces) == 6 and "warning" not in building.attributes


@pytest.mark.parametrize(
    "numbers", ["", "1 2 3 4", "0 0 0 1 1 1 0 0 0", "nan 0 0", "one two three", "1e30 0 0"]
)
def test_an_odd_polygon_is_left_out_with_a_warning(tmp_path, numbers):
    odd = gml_surfaces([np.full((1, 3), 7.0)]).replace("7.0 7.0 7.0 7.0 7.0 7.0", numbers)
    whole = gml_surfaces(box_rings())
    first, second = roofnet.read_buildings(gml_file(tmp_path / "a.gml", odd + whole, whole))
    assert len(first.faces) == len(second.faces) == 6
    assert (
        "an element could not be read" in first.attributes["warning"] and "warning" not in second.attributes
    )


def test_a_wall_that_a_later_building_holds_is_found(tmp_path):
    *rings, wall = box_rings()
    linking = gml_solid(2, gml_members(rings) + '<gml:surfaceMember xlink:href="#wall"/>')
    holding = gml_solid(2, f"<gml:surfaceMember>{gml_polygon(wall, 'wall')}</gml:surfaceMember>")
    first, _ = roofnet.read_buildings(gml_file(tmp_path / "a.gml", linking, holding))
    assert len(first.faces) == 6 and np.array_equal(first.faces[-1].rings[0], wall)


def test_an_implicit_geometry_is_put_in_its_place(tmp_path):
    implicit = (
        "<ImplicitGeometry><transformationMatrix>2 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1</transformationMatrix>"
        f"{gml_multi('relativeGMLGeometry', box_rings(size=(1, 1, 1)))}"
        "<referencePoint><gml:Point><gml:pos>1 2 3</gml:pos></gml:Point></referencePoint></ImplicitGeometry>"
    )
    chimney = (
        "<outerBuildingInstallation><BuildingInstallation><function>7</function>"
        f"<lod2ImplicitRepresentation>{implicit}</lod2ImplicitRepresentation>"
        "</BuildingInstallation></outerBuildingInstallation>"
    )
    building = only_building(gml_file(tmp_path / "a.gml", chimney + gml_surfaces(box_rings())))
    for read in (building, rewritten(building, tmp_path / "b.gml"), rewritten(building, tmp_path / "b.json")):
        (installation,) = read.installations
        corners = np.concatenate([face.rings[0] for face in installation.faces])
        assert [*corners.min(axis=0), *corners.max(axis=0), installation.function] == [2, 2, 3, 4, 3, 4, "7"]
