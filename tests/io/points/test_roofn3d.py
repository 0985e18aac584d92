"""Tests of `roofnet.io.points.roofn3d`."""

import pytest

from helpers.point_files import POINTS, A, B
from roofnet import InputError
from roofnet.io.points.sources import sources_in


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
