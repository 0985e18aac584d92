"""The trained PointNet++, run by onnxruntime."""

from pathlib import Path

import numpy as np
import onnxruntime

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.model.shapes import NETWORK_SHAPES
from roofnet.reconstruction.recognition.sampling import MODEL_FORMAT, sample
from roofnet.support.trained import load_trained

FORMAT_KEY = "roofnet_format"
SHAPES_KEY = "roofnet_shapes"


def open_session(model: bytes, name: str) -> onnxruntime.InferenceSession:
    """On one thread, since buildings and blocks are what runs in parallel."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no narrower base.
        raise InputError(f"{name}: not an ONNX model ({error})") from error


class Network:
    """A roof-shape classifier, from the bytes of an ONNX file."""

    def __init__(self, model: bytes, name: str) -> None:
        self._session = open_session(model, name)
        metadata = self._session.get_modelmeta().custom_metadata_map
        self._shapes = metadata.get(SHAPES_KEY, "").split(",")
        if metadata.get(FORMAT_KEY, MODEL_FORMAT) != MODEL_FORMAT:
            raise InputError(f"{name}: model format {metadata[FORMAT_KEY]} needs a newer roofnet")
        if not set(self._shapes) <= set(NETWORK_SHAPES):
            raise InputError(f"{name}: not a model exported by `roofnet train`")

    def propose(self, points: Floats) -> dict[str, float]:
        """The probability of each roof shape, the likeliest first."""
        inputs = {name: array[None] for name, array in sample(points)._asdict().items()}
        scores = self._session.run(None, inputs)[0][0].astype(float)
        odds = np.exp(scores - scores.max())
        shares = zip(self._shapes, (odds / odds.sum()).tolist(), strict=True)
        return dict(sorted(shares, key=lambda item: -item[1]))


def load_network(path: Path | None = None) -> Network:
    """The network in a file, or the shipped one."""
    return load_trained(Network, path, "roof-shapes.onnx")
