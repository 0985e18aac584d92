"""Tests of `roofnet.io.citymodels.frame`."""

import pyproj
import pytest

from catalogue import block
from helpers.foreign_models import (
    box_rings,
    gml_file,
    gml_members,
    gml_solid,
    gml_surfaces,
    only_building,
    rewritten,
)


def box_at(longitude, latitude):
    """A box of 6 by 8 m in degrees, with east first."""
    geodesic = pyproj.Geod(ellps="WGS84")
    east, _, _ = geodesic.fwd(longitude, latitude, 90, 6)
    _, north, _ = geodesic.fwd(longitude, latitude, 0, 8)
    return box_rings((longitude, latitude, 0), (east - longitude, north - latitude, 3))


def north_first(rings):
    return [ring[:, [1, 0, 2]] for ring in rings]


@pytest.mark.parametrize(
    ("system", "place", "is_north_first"),
    [
        ("http://www.opengis.net/def/crs/EPSG/0/6697", (139.7, 35.6), True),
        ("http://www.opengis.net/def/crs/EPSG/0/6697", (139.7, 35.6), False),
        ("urn:ogc:def:crs:EPSG::4326", (5.1, 52.2), True),
        ("urn:ogc:def:crs:EPSG::4258", (5.1, 52.2), False),
        ("EPSG:4326", (5.1, 52.2), True),
        ("EPSG:4326", (5.1, 52.2), False),
        (None, (5.1, 52.2), True),
    ],
)
def test_degrees_in_either_order_keep_their_place_and_size(tmp_path, cli, system, place, is_north_first):
    rings = north_first(box_at(*place)) if is_north_first else box_at(*place)
    building = only_building(gml_file(tmp_path / "a.gml", gml_solid(2, gml_members(rings)), system=system))
    copies = [rewritten(building, tmp_path / name) for name in ("b.gml", "b.json", "b.obj")]
    for read in (building, *copies):
        assert read.footprint.bounds[:2] == pytest.approx(place, abs=1e-8)
        assert sum(face.area for face in read.faces if face.kind == "RoofSurface") == pytest.approx(
            48, abs=0.01
        )
    assert cli("validate", tmp_path / "a.gml", "--json").json["valid"] == 1


@pytest.mark.parametrize(
    ("system", "corner", "is_north_first"),
    [
        ("urn:ogc:def:crs:EPSG::31467", (3_500_000, 5_400_000, 0), True),
        ("urn:ogc:def:crs:EPSG::31467", (3_500_000, 5_400_000, 0), False),
        ("urn:ogc:def:crs:EPSG::2180", (637_000, 487_000, 0), True),
        ("EPSG:2180", (637_000, 487_000, 0), False),
    ],
)
def test_a_map_with_north_first_comes_out_with_east_first(tmp_path, system, corner, is_north_first):
    rings = north_first(box_rings(corner)) if is_north_first else box_rings(corner)
    building = only_building(gml_file(tmp_path / "a.gml", gml_surfaces(rings), system=system))
    assert building.footprint.bounds[:2] == corner[:2] and building.faces[1].slope == 0


@pytest.mark.parametrize(
    ("system", "crs"),
    [
        ("CH1903", None),
        ("EPSG:4326", None),
        ("EPSG:5783", None),
        (" epsg:25832 ", "EPSG:25832"),
        ("http://www.opengis.net/gml/srs/epsg.xml#25832", "EPSG:25832"),
        ("crs:EPSG:6.12:25832, crs:EPSG:6.12:7837", "EPSG:25832+7837"),
    ],
)
def test_a_loose_name_gives_its_system_or_none(tmp_path, system, crs):
    path = gml_file(tmp_path / "a.gml", gml_surfaces(box_rings((683_000, 247_000, 0))), system=system)
    building = only_building(path)
    assert (building.crs, building.faces[0].area) == (crs, 48)


@pytest.mark.parametrize("name", ["a.gml", "a.json", "a.obj"])
def test_a_shift_to_wgs84_is_read_back(tmp_path, name):
    town = pyproj.CRS("+proj=tmerc +lon_0=11.5 +y_0=-5300000 +ellps=bessel +towgs84=582,105,414 +type=crs")
    place = (1000, 32_000, 0)
    read = rewritten(block("a", place, crs=town.to_wkt()), tmp_path / name)
    written, found = (
        pyproj.Transformer.from_crs(crs, 25832).transform(*place[:2]) for crs in (town, read.crs)
    )
    assert found == pytest.approx(written, abs=1e-3)


@pytest.mark.parametrize(
    ("system", "title"),
    [("CRS:84", "WGS 84 (CRS84)"), ("urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::99999", "ETRS89")],
)
def test_as_much_of_a_loose_name_counts_as_is_known(tmp_path, system, title):
    building = only_building(gml_file(tmp_path / "a.gml", gml_surfaces(box_at(5.1, 52.2)), system=system))
    assert pyproj.CRS(building.crs).name == title
    assert building.footprint.bounds[:2] == pytest.approx((5.1, 52.2))
