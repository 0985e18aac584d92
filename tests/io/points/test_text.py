"""Tests of `roofnet.io.points.text`."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.point_files import POINTS, A, B, table
from roofnet import read_points
from roofnet.io.points.text import read_table


def parse_points(text):
    return np.concatenate(list(read_table(io.StringIO(text))[1]))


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


@pytest.mark.parametrize("last", ["10", "1e1"])
def test_a_stray_quote_in_a_spare_column_costs_no_row(last):
    _, blocks = read_table(io.StringIO(f'1 2 3 a\n4 5 6 "tall\n7 8 9 b\n{last} 2 3 c'))
    assert next(blocks)[:, 0].tolist() == [1, 4, 7, 10]
