"""Guards against a plain loss of accuracy on real lidar, as the independent referee measures it.

The bounds lie well outside the noise, so that nothing is tuned to them. The targets are in `benchmarks/`.
"""

import pytest
import shapely
from lxml import etree

import roofnet
from roofnet.io.datasets.labels import read_labels

AT_LEAST = {
    "roofn3d": {"type_accuracy": 0.85, "iou": 0.92},
    "roofn3d-unlabelled": {"within_20cm": 0.88},
    "trondheim": {"plane_quality": 0.93},
    "tallinn": {"corner_f1": 0.78, "within_20cm": 0.97},
    "ahn3": {"within_20cm": 0.9},
    "dales": {"within_20cm": 0.91},
}

AT_MOST = {
    "roofn3d": {"psd": 0.08},
    "roofn3d-unlabelled": {"roof_faces": 3.6},
    "trondheim": {"rmse": 0.047},
    "tallinn": {"corner_offset": 0.27},
    "ahn3": {"rmse": 0.15, "roof_faces": 4.5},
    "dales": {"rmse": 0.18, "roof_faces": 16},
}


@pytest.mark.parametrize("name", AT_LEAST)
def test_accuracy(data, model_of, referee, name):
    figures = referee(model_of(name), data / "buildings" / name)
    for figure, least in {"produced": 1, "closed": 1, **AT_LEAST[name]}.items():
        assert figures[figure] >= least, figure
    for figure, most in AT_MOST.get(name, {}).items():
        assert figures[figure] <= most, figure


@pytest.mark.parametrize("name", AT_LEAST)
def test_every_solid_and_the_document_are_valid(model_of, citygml_schema, cli, name):
    summary = cli("validate", model_of(name), "--json").json
    assert summary["valid"] == summary["buildings"]
    citygml_schema.assertValid(etree.parse(model_of(name)))


def test_the_network_alone(data, model_of):
    labels = read_labels(data / "buildings/roofn3d/labels.csv")

    def text(building, name):
        return building.findtext(f"{{*}}stringAttribute[@name='{name}']/{{*}}value")

    buildings = etree.parse(model_of("roofn3d")).iter("{*}Building")
    right = sum(text(own, "network_shape") == labels[text(own, "source_id")] for own in buildings)
    assert right / len(labels) >= 0.8


@pytest.mark.parametrize("method", ["topology", "partition"])
def test_each_named_method_alone(data, tmp_path, cli, referee, method):
    folder = data / "buildings/trondheim"
    summary = cli(
        "reconstruct", folder / "points", "-o", tmp_path / "a.json", "--method", method, "--json"
    ).json
    assert summary["method"][method] >= 0.95 * summary["buildings"]
    assert referee(tmp_path / "a.json", folder)["plane_quality"] >= 0.85


def test_the_corners_of_primitives(data, tmp_path, cli, referee):
    """RoofN3D's references leave porches out, so they judge this method alone."""
    folder = data / "buildings/roofn3d"
    cli("reconstruct", folder / "points", "-o", tmp_path / "a.json", "--method", "primitive", "--jobs", 1)
    assert referee(tmp_path / "a.json", folder)["corner_rmse"] < 0.36


def test_a_penthouse_is_not_left_off(data):
    building = roofnet.reconstruct(roofnet.read_points(data / "buildings/large/points/15940.ply"))
    areas = sorted(face.area for face in building.faces if face.kind == "RoofSurface")
    assert any(180 < area < 260 for area in areas)


def test_most_of_trondheim_has_a_named_roof(model_of):
    methods = etree.parse(model_of("trondheim")).xpath("//*[@name='method']/*/text()")
    assert sum(method in ("primitive", "template") for method in methods) >= 0.6 * len(methods)


@pytest.mark.parametrize("name", ["144", "2624"])
def test_a_tree_is_no_dormer_or_chimney(data, name):
    points = roofnet.read_points(data / f"buildings/roofn3d/points/{name}.xyz")
    building = roofnet.reconstruct(points)
    ridge = building.attributes["ridge_height"]
    assert len(crown := points[points[:, 2] > ridge + 2]) > 10
    for face in (face for own in building.installations for face in own.faces):
        assert face.rings[0][:, 2].max() < ridge + 0.5
        assert not shapely.contains_xy(shapely.MultiPoint(face.rings[0]).convex_hull, *crown[:, :2].T).any()
