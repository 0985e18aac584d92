"""Trained networks as ONNX files that `reconstruct` can run."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import onnx
import torch

from roofnet.io.files import atomic
from roofnet.reconstruction.recognition.network import FORMAT_KEY, SHAPES_KEY
from roofnet.reconstruction.recognition.sampling import MODEL_FORMAT, Sample


def export(
    network: torch.nn.Module, example: Sequence[torch.Tensor], shapes: Sequence[str], path: Path
) -> None:
    """Write a roof-shape network to `path`, with its format version and the `shapes` that it names.

    `example` is a batch of one sample, on the CPU.
    """
    metadata = {FORMAT_KEY: MODEL_FORMAT, SHAPES_KEY: ",".join(shapes)}
    model = onnx_bytes(network, example, Sample._fields, metadata)
    with atomic(path) as file:
        file.write(model)


def onnx_bytes(
    network: torch.nn.Module,
    example: Sequence[torch.Tensor],
    names: Sequence[str],
    metadata: dict[str, str],
    free_axes: Any = None,
    *,
    optimise: bool = True,
) -> bytes:
    """Return the content of an ONNX file for any network, whose one output is called "scores".

    `example` holds a value for each input, and `names` their names. `free_axes` says which of their axes may
    have any length, as torch's `dynamic_shapes` does. To `optimise` is to fold constants and batch
    normalisations into the layers.
    """
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network.cpu().eval(),
            tuple(example),
            input_names=names,
            dynamic_shapes=free_axes,
            output_names=["scores"],
            dynamo=True,
            optimize=optimise,
            verbose=False,
        )
    if program is None:
        raise RuntimeError("torch exported nothing")
    model = program.model_proto
    graph = model.graph
    # The exporter's notes hold stack traces, and so the paths of the machine that trained.
    for item in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        item.ClearField("metadata_props")
    onnx.helper.set_model_props(model, metadata)
    return bytes(model.SerializeToString())
