"""Starting from the weights of an exported network, in place of random ones."""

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
    """The export folded each batch normalisation into its layer. A batch of samples parts them again."""
    load_network(path)  # It names the fault of a file that is no network.
    model = onnx.load_model_from_string(path.read_bytes())
    arrays = {item.name: onnx.numpy_helper.to_array(item) for item in model.graph.initializer}
    products = [node.input[1:] for node in model.graph.node if node.op_type == "Gemm"]
    layers = [[torch.tensor(arrays[name]).to(batch[0].device) for name in names] for names in products]
    *linears, last = (module for module in network.modules() if isinstance(module, nn.Linear))
    if [weight.shape for weight, *_ in layers[:-1]] != [linear.weight.shape for linear in linears]:
        raise InputError(f"{path}: not a model exported by `roofnet train`")
    norms = [module for module in network.modules() if isinstance(module, nn.BatchNorm1d)]
    hooks = []
    for linear, norm, (weight, bias) in zip(linears, norms, layers, strict=False):
        linear.weight.copy_(weight)
        hooks.append(norm.register_forward_pre_hook(partial(_only_add, bias)))
    network.train()(*batch)
    for hook in hooks:
        hook.remove()
    known = {item.key: item.value for item in model.metadata_props}.get(SHAPES_KEY, "").split(",")
    for row, shape in enumerate(shapes):
        if shape in known:
            last.weight[row], last.bias[row] = (values[known.index(shape)] for values in layers[-1])


def _only_add(bias: Tensor, norm: nn.BatchNorm1d, inputs: tuple[Tensor]) -> None:
    """Sets a normalisation so that, on these inputs, it does no more than add a bias."""
    norm.running_var, norm.running_mean = torch.var_mean(inputs[0], dim=0)
    norm.weight.copy_((norm.running_var + norm.eps).sqrt())
    norm.bias.copy_(norm.running_mean + bias)
