"""Tests of `roofnet.reconstruction.recognition.network`."""

import onnx
import pytest

from helpers.paths import ROOT
from roofnet import InputError
from roofnet.reconstruction.recognition.network import FORMAT_KEY, load_network


def test_a_model_of_a_later_format_is_refused(tmp_path):
    model = onnx.load(ROOT / "models/roof-shapes.onnx")
    onnx.helper.set_model_props(model, {FORMAT_KEY: "99"})
    onnx.save(model, tmp_path / "a.onnx")
    with pytest.raises(InputError, match="format 99"):
        load_network(tmp_path / "a.onnx")
