"""The accuracy that roofnet must keep on real lidar, as the independent referee measures it."""

import pytest
from lxml import etree

from roofnet.io.labels import read_labels

AT_LEAST = {
    "roofn3d": {"type_accuracy": 0.95, "iou": 0.95},
    "roofn3d-unlabelled": {"within_20cm": 0.85},
    "trondheim": {},
    "tallinn": {},
    "ahn3": {},
    "dales": {},
}
AT_MOST = {"roofn3d": {"corner_rmse": 0.25, "psd": 0.072}}


@pytest.mark.parametrize("name", AT_LEAST)
def test_targets(data, model_of, referee, name):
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
    assert right / len(labels) >= 0.9
