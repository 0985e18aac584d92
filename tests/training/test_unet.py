"""Tests of `roofnet.training.unet`."""

from importlib.resources import files

import pytest
import torch
from roofnet.training.unet import UNet, _load_weights

from helpers.towns import gable_hull, surveyed
from roofnet.errors import InputError
from roofnet.scene.classifier import SHIPPED_CLASSIFIER, load_classifier
from roofnet.scene.features import features_of
from roofnet.scene.network import maps_of
from roofnet.scene.records import as_records

MODELS = files("roofnet.models")


def test_training_goes_on_from_what_an_exported_network_knows():
    network = UNet()
    _load_weights(network, (MODELS / SHIPPED_CLASSIFIER).read_bytes(), "shipped")
    points, _, echoes = surveyed(gable_hull(20), density=4)
    # The grid over these is 48 cells wide, which the network can halve three times.
    is_kept = ((points[:, :2] > 0) & (points[:, :2] < 44)).all(axis=1)
    features = features_of(as_records(points[is_kept] + (2, 2, 0), 0, echoes[is_kept]), 1.0)
    inputs = maps_of(features)[None], features.values, features.cells
    kinds = network(*map(torch.from_numpy, inputs)).argmax(1).numpy()
    assert (kinds == load_classifier().kinds(features)).mean() > 0.999


def test_another_network_is_refused_as_a_start():
    with pytest.raises(InputError, match="shapes: its layers are not"):
        _load_weights(UNet(), (MODELS / "roof-shapes.onnx").read_bytes(), "shapes")
