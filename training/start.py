"""Starting the roof-shape network from the weights of an exported one, in place of random ones."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from roofnet.errors import InputError
from roofnet.reconstruction.recognition.network import SHAPES_KEY, load_network

from .pointnet import PointNet2


@torch.no_grad()
def start_from(path: Path, network: PointNet2, shapes: Sequence[str], batch: Sequence[Tensor]) -> None:
    """Give `network`, which is to name `shapes`, the weights of the ONNX file at `path`.

    The export folded each batch normalisation into the layer before it. They are parted again with the help
    of `batch`, some typical samples: each normalisation is set to do no more than add that layer's bias to
    them. A shape that the file does not know keeps its random weights in the last layer.
    """
    load_network(path)  # This names the fault of a file that is no network.
    model = onnx.load_model_from_string(path.read_bytes())
    stored_layers = _linear_layers(model, batch[0].device)
    *hidden, last = (module for module in network.modules() if isinstance(module, nn.Linear))
    stored_sizes = [weight.shape for weight, *_ in stored_layers[:-1]]
    if stored_sizes != [linear.weight.shape for linear in hidden]:
        raise InputError(f"{path}: not a model exported by `roofnet train`")

    norms = [module for module in network.modules() if isinstance(module, nn.BatchNorm1d)]
    hooks = []
    for linear, norm, (weight, bias) in zip(hidden, norms, stored_layers, strict=False):
        linear.weight.copy_(weight)
        hooks.append(norm.register_forward_pre_hook(partial(_set_to_add_bias, bias)))
    network.train()
    network(*batch)
    for hook in hooks:
        hook.remove()

    metadata = {item.key: item.value for item in model.metadata_props}
    stored_shapes = metadata.get(SHAPES_KEY, "").split(",")
    last_weight, last_bias = stored_layers[-1]
    for row, shape in enumerate(shapes):
        if shape in stored_shapes:
            last.weight[row] = last_weight[stored_shapes.index(shape)]
            last.bias[row] = last_bias[stored_shapes.index(shape)]


def _linear_layers(model: onnx.ModelProto, device: torch.device) -> list[list[Tensor]]:
    """Return the weight and the bias of each linear layer of an ONNX model, in the order that they run."""
    arrays = {item.name: onnx.numpy_helper.to_array(item) for item in model.graph.initializer}
    parameter_names = [node.input[1:] for node in model.graph.node if node.op_type == "Gemm"]
    return [[torch.tensor(arrays[name]).to(device) for name in names] for names in parameter_names]


def _set_to_add_bias(bias: Tensor, norm: nn.BatchNorm1d, inputs: tuple[Tensor]) -> None:
    """Set a normalisation so that, on these inputs, it does no more than add a bias."""
    norm.running_var, norm.running_mean = torch.var_mean(inputs[0], dim=0)
    norm.weight.copy_((norm.running_var + norm.eps).sqrt())
    norm.bias.copy_(norm.running_mean + bias)
