import io

import laspy
import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plyfile import PlyData, PlyElement

from roofnet import InputError, read_points
from roofnet.io.crs import Georeference
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files, sources_in
from roofnet.io.points.text import read_table

POINTS = np.array([[600001.5, 4500002.25, 3.0], [600004.0, 4500005.5, -6.75]])
A, B = "600001.5 4500002.25 3", "600004 4500005.5 -6.75"


def parse_points(text):
    return np.concatenate(list(read_table(io.StringIO(text))[1]))


def write_las(path, points=POINTS, crs=None):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = points[0].round(), [0.001] * 3
    if crs:
        header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        f"{A}\n{B}",
        f"{A} 255 0 roof\r\n\r\n  {B} 12 7 wall\r\n",
        f"2\n{A} 9\n{B} 9\n",
        f"# 1 2 3\nScan of a house\n{A}\n// note\n{B}\n",
        f"//X,Y,Z,Intensity\n{A} 1\n{B} 2\n".replace(" ", ","),
        f"{A}\n{B}\n,,\n".replace(" ", ", "),
        f"x y z\n{A}\n{B}".replace(" ", ";").replace(".", ","),
        f"{A}\n{B}".replace(" ", "\t").replace(".", ","),
        f"{A}\n{B}".replace(".", ","),
        '"id","Z","Y","X"\n"a","3","4500002.25","600001.5"\n"b","-6.75","4500005.5","600004"\n',
        'name,x,y,z\n"Mill, east",600001.5,4500002.25,3\n"Mill, west",600004,4500005.5,-6.75\n',
        f"# id x y z\n1 {A}\n2 {B}\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_as_people_save_it(tmp_path, text, encoding):
    (path := tmp_path / "Café 1.TXT").write_bytes(text.encode(encoding))
    assert (read_points(path) == POINTS).all()


@given(st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=1, max_size=9), st.sampled_from(" ,;\t"))
def test_text_round_trips(rows, separator):
    text = "\n".join(separator.join(map(repr, row)) for row in rows)
    assert parse_points(text).tolist() == [list(row) for row in rows]


@given(st.text('0123456789 ,;.\t\n-e#"xyz', max_size=60))
def test_any_text_gives_points_or_a_value_error(text):
    try:
        points = parse_points(text)
    except ValueError as error:
        assert "line" in str(error)
    else:
        assert points.shape[1:] == (3,)


@pytest.mark.parametrize("ending", [".las", ".LAZ"])
def test_las_brings_its_coordinate_system(tmp_path, ending):
    scan = read_scan(write_las(tmp_path / f"a{ending}", crs="EPSG:26918+5703"))
    assert (scan.source_id, scan.crs) == ("a", "EPSG:26918+5703")
    assert scan.points == pytest.approx(POINTS, abs=1e-6)


@pytest.mark.parametrize("options", [{"text": True}, {"byte_order": "<"}, {"byte_order": ">"}])
def test_ply(tmp_path, options):
    rows = np.array([(7, *point) for point in POINTS], [("red", "u1"), ("x", "f8"), ("y", "f8"), ("z", "f8")])
    PlyData([PlyElement.describe(rows, "vertex")], **options).write(tmp_path / "a.ply")
    assert (read_points(tmp_path / "a.ply") == POINTS).all()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xyz", b"", "no line of three numbers"),
        ("a.xyz", b"1 2 3\n4 5\n", "line 2"),
        ("a.csv", b"x,y,z\nn/a,2,3\n4,5,6\n", "line 2"),
        ("a.pts", b"3\n1 2 3\n", "holds 1 points, but its first line says 3"),
        ("a.las", b"not a LAS file", "signature"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\n", "no PLY header"),
        ("a.e57", b"", "known endings"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_points(tmp_path / name)


def test_a_las_file_cut_short_gives_both_counts(tmp_path):
    path = write_las(tmp_path / "a.las")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="holds 1 points, but its header says 2"):
        read_points(path)


def test_degrees_are_refused_unless_overruled(tmp_path):
    path = write_las(tmp_path / "a.las", crs="EPSG:4326")
    with pytest.raises(InputError, match="--to-crs"):
        read_scan(path)
    assert read_scan(path, Georeference("EPSG:28992")).crs == "EPSG:28992"


def test_every_real_las_file_is_read_whole_or_refused_by_name(data):
    refused = set()
    for path in find_files([data / "las-formats"]):
        try:
            points, whole = read_points(path), laspy.read(path, laz_backend=laspy.LazBackend.Lazrs)
            assert len(points) == np.count_nonzero(
                ~np.isin(whole.classification, (7, 12, 18)) & (np.array(whole.withheld) == 0)
            )
        except InputError as error:
            assert path.name in str(error)
            refused.add(path.name)
    assert refused - {"simple-laszip-compressor-version-1.2r0.laz"} == {
        "epsg_4326.las",
        "no-points.las",
        "warsaw_small.las",
    }


def test_a_bad_row_of_roofn3d_fails_alone(tmp_path):
    rows = [
        f'1,Pyramid roof,"MULTIPOINT Z ({A},{B})"',
        f'2,Pyramid roof,"MULTIPOINT Z ({A},60',
        f'3,,"MULTIPOINT Z (({A}), ({B}))"',
    ]
    (path := tmp_path / "any.csv").write_text("\n".join(["id,class,points", *rows]))
    first, second, third = sources_in([path])
    assert (first.read().points == POINTS).all() and (third.read().points == POINTS).all()
    with pytest.raises(InputError, match=r"any\.csv, line 3"):
        second.read()


def test_folders_yield_each_cloud_once_and_nothing_else(tmp_path):
    for name in ("b.xyz", "deep/a.LAS", "labels.csv", "notes.md", "._b.xyz"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in find_files([tmp_path, tmp_path / "b.xyz"])] == ["b.xyz", "a.LAS"]
