import io

import laspy
import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plyfile import PlyData, PlyElement

from catalogue import bare_scan
from roofnet import InputError, Settings, read_points
from roofnet.batch.job import Job
from roofnet.io.crs import Georeference
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files, sources_in
from roofnet.io.points.text import read_table
from roofnet.io.points.thinning import sample
from roofnet.model.cloud import Census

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


def table(header, row, separator):
    """Twenty points, in rows that `row` lays out from their number and coordinates."""
    points = POINTS[0] + np.random.default_rng(0).integers(0, 99, (20, 3)) / 4
    lines = [separator.join(row.split("|")).format(number, *point) for number, point in enumerate(points, 1)]
    return points, "\n".join([*filter(None, [header.replace("|", separator)]), *lines])


@pytest.mark.parametrize("separator", " \t,;")
@pytest.mark.parametrize(
    ("header", "row", "guess"),
    [
        ("X (m)|Y (m)|Z (m)|R|G|B", "{1}|{2}|{3}|1|2|3", None),
        ("ID|X [m]|Y [m]|Z [m]", "{0}|{1}|{2}|{3}", None),
        ("Point ID|X|Y|Z|R", "{0}|{1}|{2}|{3}|7", None),
        ("Point|Northing|Easting|Elev|Code", "{0}|{2}|{1}|{3}|roof", None),
        ("FID|POINT_X|POINT_Y|Intensity|POINT_Z", "{0}|{1}|{2}|7|{3}", None),
        ("Nr|Hochwert|Rechtswert|Höhe", "{0}|{2}|{1}|{3}", None),
        ("", "{1}|{2}|{3}|{0}", None),
        ("x|y|z", "{1}|{2}|{3}|#N/A", None),
        ("code|x|y|z", "#N/A|{1}|{2}|{3}", None),
        ("a|b|c|d", "{1}|{2}|{3}|7", "1, 2 and 3"),
        ("id|x|y|NAP", "{0}|{1}|{2}|{3}", "2, 3 and 4"),
        ("", "{0}|{1}|{2}|{3}", "2, 3 and 4"),
        ("", "P{0}|{1}|{2}|{3}", "2, 3 and 4"),
        ('"x"|"y"|"z"', '"{0}"|{1}|{2}|{3}', "2, 3 and 4"),
    ],
)
def test_columns_are_found_by_name_or_the_guess_is_said(tmp_path, separator, header, row, guess):
    points, text = table(header, row, separator)
    (tmp_path / "a.txt").write_bytes(text.encode("cp1252"))
    scan = read_scan(tmp_path / "a.txt")
    assert scan.points.tolist() == points.tolist()
    assert f"columns {guess} are" in scan.warning if guess else scan.warning is None


def test_a_header_gives_its_units(tmp_path):
    (tmp_path / "a.csv").write_text(table("X (m)|Y (m)|Elev_ft", "{1}|{2}|{3}", ",")[1])
    assert read_scan(tmp_path / "a.csv").units == (1, 0.3048)


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#WERT!", "####"])
@pytest.mark.parametrize("line", [1, 3])
def test_a_spreadsheets_error_is_a_damaged_row_and_no_comment(cell, line):
    lines = ["1,2,3"] * 3
    lines[line - 1] = f"{cell},2,3"
    with pytest.raises(ValueError, match=f"line {line} "):
        parse_points("\n".join(lines))


def test_text_is_read_in_blocks_and_lines_keep_their_numbers(monkeypatch):
    monkeypatch.setattr("roofnet.io.points.text._CHARACTERS_AT_ONCE", 100)
    points, text = table("x|y|z", "{1}|{2}|{3}", " ")
    assert parse_points(text).tolist() == points.tolist()
    with pytest.raises(ValueError, match="line 23 "):
        parse_points(f"{text}\n\n1 2\n")


@given(st.integers(0, 99), st.integers(1, 12), st.integers(1, 150))
def test_a_sample_does_not_depend_on_the_order_or_the_chunks(seed, pieces, limit):
    random = np.random.default_rng(seed)
    points = np.vstack([random.uniform(0, 9, (100, 3)), np.full((5, 3), np.nan)])
    whole, census = sample([points], limit)
    shuffled = sample(np.array_split(random.permutation(points), pieces), limit)[0]
    assert np.array_equal(np.sort(whole, axis=0), np.sort(shuffled, axis=0), equal_nan=True)
    assert (len(whole), census) == ((105, None) if limit >= 105 else (min(limit, 100), Census(105, 100)))


def test_a_cloud_that_is_thinned_while_it_is_read_keeps_its_true_counts(tmp_path):
    points = bare_scan("gable", density=100)
    np.savetxt(path := tmp_path / "a.xyz", np.vstack([points, np.full((7, 3), np.nan)]))
    scan = read_scan(path, limit=2000)
    attributes = Job(Settings()).build(scan, None).attributes
    assert (len(scan.points), attributes["point_count"], attributes["points_dropped"]) == (
        2000,
        len(points),
        7,
    )
    assert attributes["point_density"] == pytest.approx(100, rel=0.15)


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
    vertices, other = PlyElement.describe(rows, "vertex"), PlyElement.describe(rows[:1], "camera")
    for elements in ([other, vertices], [vertices, other], [vertices]):
        PlyData(elements, comments=["from Miller"], **options).write(path := tmp_path / "a.ply")
        path.write_bytes(path.read_bytes().replace(b"Miller", "Müller".encode()))
        assert (read_points(path) == POINTS).all()
    path.write_bytes(path.read_bytes().replace(b"vertex 2", b"vertex 3"))
    with pytest.raises(InputError, match="holds 2 points, but its header says 3"):
        read_points(path)


@pytest.mark.parametrize(("mark", "end"), [("\ufeff", "\r\n"), ("", "\r")])
def test_ply_as_an_editor_saves_it(tmp_path, mark, end):
    fields = [f"property double {axis}" for axis in "xyz"]
    lines = ["ply", "format ascii 1.0", "element vertex 2", *fields, "end_header", A, B]
    (tmp_path / "a.ply").write_bytes((mark + end.join(lines)).encode())
    assert (read_points(tmp_path / "a.ply") == POINTS).all()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xyz", b"", "no line of three numbers"),
        ("a.xyz", b"1 2 3\n4 5\n", "line 2"),
        ("a.csv", b"x,y,z\nn/a,2,3\n4,5,6\n", "line 2"),
        ("a.csv", b"id,x,y,z\n1,n/a,n/a,n/a\n2,4,5,6\n", "line 2"),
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
