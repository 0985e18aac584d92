"""Tests of `roofnet.io.points.columns`."""

import pytest

from helpers.point_files import table
from roofnet.io.points.read import read_scan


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
