"""The trained PointNet++ that proposes a roof's shape. It is run by onnxruntime."""

from pathlib import Path

import numpy as np
import onnxruntime

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.model.shapes import NETWORK_SHAPES
from roofnet.reconstruction.recognition.sampling import MODEL_FORMAT, sample
from roofnet.support.memory import is_out_of_memory
from roofnet.support.trained import load_trained

# The key in an ONNX file's metadata that gives the version of its format.
FORMAT_KEY = "roofnet_format"
# The key that gives the names of the network's shapes, in the order of its scores, with commas between.
SHAPES_KEY = "roofnet_shapes"


def open_session(model: bytes, name: str) -> onnxruntime.InferenceSession:
    """Load the bytes of an ONNX file, or raise an InputError in which `name` stands for the file.

    The session runs on one thread, since buildings and blocks are what runs in parallel.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no narrower base.
        if is_out_of_memory(error):
            raise MemoryError from error
        raise InputError(f"{name}: not an ONNX model ({error})") from error


class Network:
    """A roof-shape classifier, from the bytes of an ONNX file. `name` stands for the file in errors."""

    def __init__(self, model: bytes, name: str) -> None:
        self._session = open_session(model, name)
        metadata = self._session.get_modelmeta().custom_metadata_map
        self._shapes = metadata.get(SHAPES_KEY, "").split(",")
        if metadata.get(FORMAT_KEY, MODEL_FORMAT) != MODEL_FORMAT:
            raise InputError(f"{name}: model format {metadata[FORMAT_KEY]} needs a newer roofnet")
        if not set(self._shapes) <= set(NETWORK_SHAPES):
            raise InputError(f"{name}: not a model exported by `roofnet train`")

    def propose(self, points: Floats) -> dict[str, float]:
        """Return the probability of each roof shape for one building's points, the likeliest first.

        As in Zhang, Li and Shan (2021), a PointNet++ classifies a sample of the points. It knows only the
        shapes that it was trained on, so its answer orders the search and does not end it.
        """
        inputs = {name: array[None] for name, array in sample(points)._asdict().items()}
        scores = self._session.run(None, inputs)[0][0].astype(float)
        odds = np.exp(scores - scores.max())
        probabilities = (odds / odds.sum()).tolist()
        proposals = zip(self._shapes, probabilities, strict=True)
        return dict(sorted(proposals, key=lambda proposal: -proposal[1]))


def load_network(path: Path | None = None) -> Network:
    """Load the network in a file, or the shipped one if no file is named."""
    return load_trained(Network, path, "roof-shapes.onnx")
