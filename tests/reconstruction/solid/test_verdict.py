"""Tests of `roofnet.reconstruction.solid.verdict`."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roofnet
from catalogue import CUBE, ROOFS, cube
from roofnet import Building
from roofnet.model.shell import Shell
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.verdict import stored_errors


@pytest.mark.parametrize(
    ("model", "count"), [("solids/solids.city.json", 240), ("near-misses/solids.city.jsonl", 14)]
)
def test_verdicts_agree_with_val3dity(data, cli, model, count):
    found = cli("validate", data / model, "--json").json["errors"]
    with (data / model).with_name("verdicts.csv").open() as file:
        verdicts = {name.removeprefix("b"): codes.split() for name, codes in list(csv.reader(file))[1:]}

    def merged(codes):
        """Count 303 and 307 as one, since which val3dity gives depends on the order of the faces."""
        return {303 if int(code) == 307 else int(code) for code in codes}

    assert len(verdicts) == count
    assert {name: merged(found.get(name, [])) for name in verdicts} == {
        name: merged(codes) for name, codes in verdicts.items()
    }


def block(low, high, **options):
    return Shell(cube(CUBE * np.subtract(high, low) + low), **options)


corners = st.tuples(*[st.integers(0, 3)] * 3)
sizes = st.tuples(*[st.integers(1, 3)] * 3)


@settings(max_examples=150)
@given(corners, sizes, corners, sizes)
def test_boxes_overlap_only_if_their_interiors_meet(low, size, other, other_size):
    high, other_high = np.add(low, size), np.add(other, other_size)
    shells = [block(low, high, lod="2"), block(other, other_high, lod="2")]
    shear = np.array([[2, 1, 0], [-1, 3, 1], [1, 0, 2]])  # It keeps contacts exact, and tilts every face.
    shells = [replace(shell, polygons=[(ring @ shear,) for (ring,) in shell.polygons]) for shell in shells]
    overlap = (np.maximum(low, other) < np.minimum(high, other_high)).all()
    assert stored_errors(shells) == ([601] if overlap else [])


def test_overlap_is_exact_and_within_one_level_of_detail():
    first = block((0, 0, 0), (9, 9, 9), lod="2")
    assert stored_errors([first, block((1, 1, 8.9999), (2, 2, 10), lod="2")]) == [601]
    assert stored_errors([first, block((1, 1, 1), (2, 2, 2), lod="2")]) == [601]
    assert stored_errors([first, block((1, 1, 1), (2, 2, 2), lod="1")]) == []
    cavity = block((1, 1, 1), (2, 2, 2), is_cavity=True)
    assert stored_errors([first, cavity, block((1, 1, 1), (2, 2, 2), lod="2")]) == []


def octahedron():
    """Make an octahedron whose waist runs round the walls of a cube of 4."""
    waist = CUBE[:4] * 4 + (0, 0, 2)
    halves = ((waist, (2, 2, 3)), (waist[::-1], (2, 2, 1)))
    return Shell([(np.array([ring[k - 1], ring[k], apex]),) for ring, apex in halves for k in range(4)])


@pytest.mark.parametrize(
    ("codes", "cavities"),
    [
        ([], [block((1, 1, 1), (2, 2, 2)), block((2, 2, 1), (3, 3, 2))]),
        ([401], [block((1, 1, 1), (2, 2, 5))]),
        ([401], [block((1, 1, 0), (2, 2, 2))]),
        ([401], [block((1, 1, 1), (2, 2, 2)), block((2, 1, 1), (3, 2, 2))]),
        ([402], [block((1, 1, 1), (2, 2, 2))] * 2),
        ([403], [block((5, 5, 5), (6, 6, 6))]),
        ([404], [octahedron()]),
    ],
)
def test_each_fault_of_a_cavity_has_its_code(codes, cavities):
    shells = [block((0, 0, 0), (4, 4, 4)), *(replace(cavity, is_cavity=True) for cavity in cavities)]
    assert stored_errors(shells) == codes


@pytest.mark.parametrize("ending", ["gml", "gml3", "json", "jsonl"])
def test_overlapping_parts_are_found_in_a_file(cli, tmp_path, ending):
    solid = extrude(ROOFS["gable"][0], 0)
    for shift, errors in ((4, {}), (3.999, {"a": [601]})):
        part = Building(solid.faces(np.array([shift, 1, 0])), {"source_id": "a", "status": "ok"})
        roofnet.write(
            replace(part, faces=solid.faces(np.zeros(3)), parts=(part,)),
            path := tmp_path / f"{shift}.{ending}",
        )
        assert cli("validate", path, "--json").json["errors"] == errors
