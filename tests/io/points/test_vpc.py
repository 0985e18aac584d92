"""Tests of `roofnet.io.points.vpc`."""

import json
import pickle
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

from catalogue import HERE, write_tile
from helpers.point_files import POINTS, counts, write_ept, write_las
from roofnet import InputError
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.listed import Region
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files


def item(href, properties=None, **more):
    return {"type": "Feature", "properties": properties, "assets": {"data": {"href": href}}, **more}


def write_vpc(path, *items):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return path


@pytest.mark.parametrize("href", ["./in/a b.las", "in/a%20b.las", ".\\in\\a b.las", "{uri}"])
def test_the_spellings_of_an_href(tmp_path, href):
    (tmp_path / "in").mkdir()
    tile = write_las(tmp_path / "in/a b.las")
    assert find_files([write_vpc(tmp_path / "a.vpc", item(href.format(uri=tile.as_uri())))]) == [tile]


@pytest.mark.parametrize(
    ("properties", "own", "expected"),
    [
        ({"proj:epsg": 25832}, None, "EPSG:25832"),
        ({"proj:code": "EPSG:25832", "proj:wkt2": None}, None, "EPSG:25832"),
        ({"proj:projjson": pyproj.CRS(25832).to_json_dict()}, None, "EPSG:25832"),
        ({"proj:epsg": 28992, "proj:wkt2": pyproj.CRS(7415).to_wkt()}, None, "EPSG:7415"),
        ({"proj:epsg": 25832}, "EPSG:25833", "EPSG:25833"),
        ({"proj:epsg": None}, None, None),
    ],
)
def test_an_item_gives_the_system_of_a_file_that_names_none(tmp_path, properties, own, expected):
    write_las(tmp_path / "a.las", crs=own)
    (file,) = find_files([write_vpc(tmp_path / "a.vpc", item("a.las", properties))])
    as_a_worker_gets_it = pickle.loads(pickle.dumps(file.absolute()))
    assert read_scan(as_a_worker_gets_it).crs == expected


def test_the_asset_with_the_points_is_taken_with_its_own_system(tmp_path):
    np.savetxt(tmp_path / "a.xyz", POINTS)
    assets = {
        "small": {"href": "thin.laz", "roles": ["overview"]},
        "points": {"href": "a.xyz", "roles": ["data"], "proj:code": "EPSG:25833"},
    }
    (file,) = find_files([write_vpc(tmp_path / "a.vpc", item("", {"proj:epsg": 25832}, assets=assets))])
    assert read_scan(file).crs == "EPSG:25833"


def test_a_zipped_list_of_an_ept(two_houses, expected_counts, tmp_path):
    write_ept(tmp_path / "ept", {"0-0-0-0": two_houses[:2]}, srs={})
    listing = write_vpc(tmp_path / "a.vpc", item("ept/ept.json", {"proj:epsg": 28992}))
    with zipfile.ZipFile(tmp_path / "a.vpz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(listing, "inner.vpc")
    assert counts(tmp_path / "a.vpz") == expected_counts


@pytest.mark.parametrize("field", ["proj:bbox", "proj:geometry", "bbox", "geometry"])
def test_a_box_passes_over_the_items_that_lie_far_from_it(tmp_path, field):
    def placed(href, east):
        plan = shapely.box(HERE[0] + east, HERE[1], HERE[0] + east + 1000, HERE[1] + 1000)
        if not field.startswith("proj:"):
            to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
            plan = shapely.transform(plan, to_degrees, interleaved=False)
        west, south, east, north = plan.bounds
        place = {field: [west, south, 0, east, north, 9] if "bbox" in field else plan.__geo_interface__}
        if field.startswith("proj:"):
            return item(href, {"proj:epsg": 28992} | place)
        return item(href, {"proj:epsg": 28992}, **place)

    items = placed("a.laz", 0), placed("b.laz", 1000), placed("c.laz", 2000), item("unplaced.laz")
    region = Region((HERE[0] + 900, HERE[1], HERE[0] + 960, HERE[1] + 60), 350, AS_DECLARED)
    found = find_files([write_vpc(tmp_path / "a.vpc", *items)], region=region)
    assert [path.name for path in found] == ["a.laz", "b.laz", "unplaced.laz"]


def test_a_run_with_a_box_that_opened_every_file_still_resumes(cli, two_houses, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    items = []
    for name, shift in (("far.laz", -3000), ("near.laz", 0)):
        points = two_houses[0] + (shift, 0, 0)
        write_tile(tmp_path / name, points, two_houses[1])
        items.append(item(name, {"proj:bbox": [*points.min(axis=0), *points.max(axis=0)]}))
    command = ["reconstruct", write_vpc(tmp_path / "a.vpc", *items), "-o", tmp_path / "a.csv", "--jobs", 1]
    command += ["--mode", "scene", "--bbox", *HERE[:2], *(HERE[:2] + 100)]
    with monkeypatch.context() as patch:
        patch.setattr("roofnet.io.runs.journal.VERSION", "0.0.1")
        patch.setattr("roofnet.batch.scenes.Selection.region", lambda *_: None)
        patch.setattr("roofnet.batch.job.reconstruct_and_check_footprint", interrupt)
        assert "--resume" in cli(*command).err
    outcome = cli(*command, "--resume", "--json")
    assert "Keeping to the 2 files" in outcome.err
    assert outcome.json["status"] == {"ok": 2}


@pytest.mark.parametrize("text", ["[]", "{}", '{"features": []}', '{"features": [1]}'])
def test_other_json_is_refused(tmp_path, text):
    (tmp_path / "a.vpc").write_text(text)
    with pytest.raises(InputError, match="no virtual point cloud"):
        find_files([tmp_path / "a.vpc"])


def test_broken_json_is_called_so(tmp_path):
    (tmp_path / "a.vpc").write_text('{"features":\n[}')
    with pytest.raises(InputError, match=r"a\.vpc: line 2: broken JSON"):
        find_files([tmp_path / "a.vpc"])
