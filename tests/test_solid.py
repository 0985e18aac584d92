import csv
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import roofnet
from catalogue import CUBE, CUBE_FACES, ROOFS, box, cube, roof_of
from roofnet import Building, ReconstructionError
from roofnet.geometry.cells import cut
from roofnet.geometry.frames import rotate
from roofnet.model.roof import Plane, roof_of_cells
from roofnet.model.shell import Shell
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.preprocess.footprints import footprint_parts
from roofnet.reconstruction.solid.extrude import Solid, extrude
from roofnet.reconstruction.solid.validity import shell_errors
from roofnet.reconstruction.solid.verdict import stored_errors


def moved(roof, angle, shift):
    def plane(old):
        slopes = rotate(np.array(old[:2], float), angle)
        return Plane(*slopes, old.intercept - slopes @ shift)

    faces = tuple(replace(face, plane=plane(face.plane)) for face in roof.faces)
    return replace(roof, vertices=rotate(roof.vertices, angle) + shift, faces=faces)


@pytest.mark.parametrize("name", ROOFS)
@given(st.floats(0, 7), st.tuples(st.floats(-50, 50), st.floats(-50, 50)))
def test_every_roof_extrudes_to_a_valid_solid_wherever_the_grid_falls(name, angle, shift):
    roof, expected = ROOFS[name]
    solid = extrude(moved(roof, angle, np.array(shift)), 0)
    assert shell_errors([face.rings for face in solid.faces(np.array([6e5, 7e6, -20]))]) == []
    assert solid.volume == pytest.approx(expected, rel=0.003)  # Millimetre rounding.


def test_a_gable_end_is_one_wall():
    solid = extrude(moved(ROOFS["gable"][0], 0.3, np.zeros(2)), 0)
    assert solid.kinds == ["RoofSurface"] * 2 + ["WallSurface"] * 4 + ["GroundSurface"]


def test_the_floor_gives_way_to_a_roof_that_dips_under_it():
    solid = extrude(roof_of((box(0, 0, 4, 4), (1, 0, -2))), 0)
    assert solid.errors() == []
    assert solid.points[:, 2].min() == pytest.approx(-2.1)


def test_a_roof_that_is_not_in_one_piece_is_refused():
    with pytest.raises(ReconstructionError, match="2 pieces"):
        extrude(roof_of((box(0, 0, 1, 1), (0, 0, 3)), (box(3, 3, 4, 4), (0, 0, 3))), 0)


def clearance(solid):
    """The least distance of a corner from an edge of its face that does not end there, by brute force."""
    least = np.inf
    for rings in solid.polygons:
        starts, ends = np.concatenate(rings), np.concatenate([np.roll(ring, 1) for ring in rings])
        along, offsets = (
            solid.points[ends] - solid.points[starts],
            solid.points[starts, None] - solid.points[starts],
        )
        shares = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
        distances = np.linalg.norm(offsets - shares[:, :, None] * along, axis=2)
        least = min(least, distances[(starts[:, None] != starts) & (starts[:, None] != ends)].min())
    return least


def halves(left, right):
    return roof_of((box(0, 0, 2, 4), left), (box(2, 0, 4, 4), right))


def checkered(offset):
    """Two high faces that touch at a corner, or along so short an edge."""
    plans = box(0, 0, 2 + offset, 2), box(2 + offset, 0, 4, 2), box(0, 2, 2, 4), box(2, 2, 4, 4)
    return roof_of(*zip(plans, [(0, 0, 5), (0, 0, 3), (0, 0, 3.5), (0, 0, 6)], strict=True))


def spiked(offset):
    spike = shapely.Polygon([(0, 1), (4 - offset, 2), (0, 3)])
    return roof_of((box(0, 0, 4, 4) - spike, (0, 0, 3)), (spike, (0, 0, 5)))


# Each is a function of a small distance.
NEAR_CONTACTS = {
    "low step": lambda offset: halves((0, 0, 3), (0, 0, 3 + offset)),
    "steep step": lambda offset: halves((0, 6, 3), (0, 6, 3 + 6 * offset)),
    "crossing by a corner": lambda offset: halves((0, 1, 5 - offset), (0, -1, 5 + offset)),
    "pinch": checkered,
    "spike by a wall": spiked,
    "thin face": lambda offset: roof_of(
        (box(0, 0, 2, 4), (0, 0, 3)),
        (box(2, 0, 2 + offset, 4), (0, 0, 7)),
        (box(2 + offset, 0, 4, 4), (0, 0, 5)),
    ),
    "outline that touches itself": lambda offset: roof_of(
        (box(0, 0, 2, 2) | box(2 - offset, 2 - offset, 4, 4), (0, 0, 3))
    ),
}


@pytest.mark.parametrize("name", NEAR_CONTACTS)
@given(st.integers(0, 60), st.floats(0, 7))
def test_near_contacts_are_mended(name, half_millimetres, angle):
    roof = NEAR_CONTACTS[name](half_millimetres / 2000)
    solid = extrude(moved(roof, angle, np.zeros(2)), 0)
    assert solid.errors() == []
    assert clearance(solid) >= 0.01
    assert solid.outline.area == pytest.approx(roof.cells.areas.sum(), abs=0.08)  # 2 cm along one side.


@given(st.integers(0, 10**6))
def test_a_roof_of_lines_and_planes_that_nearly_meet_is_valid_in_any_unit(seed):
    random = np.random.default_rng(seed)
    hubs, angles = random.uniform(0, 10, (3, 2)), random.uniform(0, np.pi, 7)
    centres = hubs[random.integers(3, size=7)] + random.normal(0, 0.01, (7, 2))
    lines = centres[:, None] + np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * [[-30], [30]]
    cells, _ = cut(box(0, 0, 10, 10), list(lines), 1e-4)
    slopes = random.normal(0, 0.5, (7, 2))
    planes = np.column_stack([slopes, random.normal(20, 0.02, 7) - (slopes * centres).sum(axis=1)])
    solid = extrude(roof_of_cells(cells, random.integers(7, size=len(cells)), planes, "test"), 0)
    for units in (METRES, Units(0.3048, 0.3048), Units(1, 0.3048)):
        assert shell_errors([face.rings for face in solid.faces(np.array([6e5, 7e6, 0]), units)]) == []


def test_a_warped_face_is_split():
    vertices = (CUBE * 1000).astype(int)
    vertices[6, 2] += 100
    warped = Solid(vertices, [[ring] for ring in CUBE_FACES], ["WallSurface"] * 6)
    assert (warped.errors(), warped.split_warped().errors()) == ([203], [])
    assert len(warped.split_warped().polygons) == 7


def with_corner(index, point):
    vertices = CUBE.copy()
    vertices[index] = point
    return cube(vertices)


def with_floor(*rings):
    return [[np.array(ring, float) for ring in rings], *cube()[1:]]


def dented():
    """A roof of four triangles whose apex goes through the floor."""
    top, apex = CUBE[4:], [0.5, 0.5, -1]
    return [cube()[0], *cube()[2:], *([np.array([top[i - 1], top[i], apex])] for i in range(4))]


FLOOR = CUBE[3::-1]
HOLE = CUBE[:4] * 0.5 + [0.25, 0.25, 0]

BROKEN = [
    (101, with_floor(FLOOR[:2])),
    (102, with_floor(FLOOR[[0, 1, 1, 2, 3]])),
    (104, with_floor(FLOOR[[0, 2, 1, 3]])),
    (201, with_floor(FLOOR, HOLE + np.array([0.5, 0, 0]))),
    (203, with_corner(6, [1, 1, 1.1])),
    (204, with_floor([[0, 1, 0], [1, 1, 0], [1, 0.002, 0.008], [1, 0, 0], [0, 0, 0]])),
    (205, with_floor(FLOOR, [[0, 0.5, 0], [0.5, 0.4, 0], [1, 0.5, 0], [0.5, 0.6, 0]])),
    (206, with_floor(FLOOR, HOLE + np.array([2, 0, 0]))),
    (207, with_floor(FLOOR, HOLE, HOLE * 0.5 + [0.25, 0.25, 0])),
    (208, with_floor(FLOOR, HOLE[::-1])),
    (301, cube()[:3]),
    (302, cube()[1:]),
    (303, cube() + cube(CUBE + np.array([1, 1, 0]))),
    (305, cube() + cube(CUBE + 3)),
    (306, dented()),
    (307, with_floor(FLOOR[::-1])),
    (405, [[ring[::-1]] for (ring,) in cube()]),
]


def test_a_cube_is_valid_and_may_be_a_little_warped():
    assert shell_errors(cube()) == shell_errors(with_corner(6, [1, 1, 1.03])) == []


@pytest.mark.parametrize(("code", "polygons"), BROKEN, ids=[str(code) for code, _ in BROKEN])
def test_each_fault_has_its_code(code, polygons):
    assert shell_errors(polygons) == [code]


@pytest.mark.parametrize(
    ("model", "count"), [("solids/solids.city.json", 240), ("near-misses/solids.city.jsonl", 14)]
)
def test_verdicts_agree_with_val3dity(data, cli, model, count):
    found = cli("validate", data / model, "--json").json["errors"]
    with (data / model).with_name("verdicts.csv").open() as file:
        verdicts = {name.removeprefix("b"): codes.split() for name, codes in list(csv.reader(file))[1:]}

    def merged(codes):
        """Which of 303 and 307 val3dity gives depends on the order of the faces."""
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
    """Its waist runs round the walls of a cube of 4."""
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


def test_parts_of_a_footprint_that_touch_are_moved_apart():
    larger = shapely.Polygon([(0, 0), (9, 3), (0, 9)])
    first, second = footprint_parts(shapely.MultiPolygon([[[(3, 1), (2, -4), (7, -3)]], larger]))
    assert first.equals(larger)
    assert first.distance(second) == pytest.approx(0.03, abs=0.005)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 5)), min_size=1, max_size=6))
@example([(4, 4, 2), (0, 0, 5), (4, 0, 1)])
def test_a_ring_with_repeats_has_an_error_and_no_traceback(corners):
    ring = np.array([(x, y, 0) for x, y, repeats in corners for _ in range(repeats)], float)
    errors = shell_errors([[ring]])
    assert errors == [101 if len(ring) < 3 else 102] or (errors and len(ring) == len(corners))
