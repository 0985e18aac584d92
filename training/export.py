"""The trained network as an ONNX file that `reconstruct` can run."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

import onnx
import torch

from roofnet.io.files import atomic
from roofnet.recognition.network import FORMAT_KEY, SHAPES_KEY
from roofnet.recognition.sampling import MODEL_FORMAT, Sample


def export(
    network: torch.nn.Module, example: Sequence[torch.Tensor], shapes: Sequence[str], path: Path
) -> None:
    """`example` is a batch of one sample, on the CPU."""
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network.cpu().eval(),
            tuple(example),
            input_names=Sample._fields,
            output_names=["scores"],
            dynamo=True,
            verbose=False,
        )
    if program is None:
        raise RuntimeError("torch exported nothing")
    model = program.model_proto
    graph = model.graph
    # The exporter's notes hold stack traces, and so the paths of the machine that trained.
    for item in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        item.ClearField("metadata_props")
    onnx.helper.set_model_props(model, {FORMAT_KEY: MODEL_FORMAT, SHAPES_KEY: ",".join(shapes)})
    with atomic(path) as file:
        file.write(model.SerializeToString())
