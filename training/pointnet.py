"""A small PointNet++ (Qi, Yi, Su and Guibas, 2017) over neighbourhoods that were found beforehand."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch_geometric.nn import PointNetConv
from torch_geometric.nn.aggr import Aggregation

from roofnet.reconstruction.recognition.sampling import FEATURES, GROUP_SIZE


class _GroupMax(Aggregation):  # type: ignore[misc]
    """The maximum over groups of one size, which runs five times as fast in ONNX as a scatter does."""

    def forward(self, x: Tensor, *_: object, **__: object) -> Tensor:
        return x.view(-1, GROUP_SIZE, x.shape[-1]).max(dim=1).values


def _layers(*sizes: int) -> nn.Sequential:
    steps = ((nn.Linear(a, b, bias=False), nn.BatchNorm1d(b), nn.ReLU()) for a, b in pairwise(sizes))
    return nn.Sequential(*(layer for step in steps for layer in step))


class _SetAbstraction(nn.Module):
    """Sums up each group of points in the group's centre. The centres are the first of the points."""

    def __init__(self, features: int, *sizes: int) -> None:
        super().__init__()
        self.convolution = PointNetConv(_layers(features + 3, *sizes), add_self_loops=False, aggr=_GroupMax())

    def forward(self, features: Tensor, positions: Tensor, groups: Tensor) -> Tensor:
        clouds, centres, _ = groups.shape
        starts = torch.arange(clouds, device=groups.device).view(-1, 1, 1) * features.shape[1]
        sources = (groups.long() + starts).flatten()
        targets = torch.arange(len(sources), device=groups.device) // GROUP_SIZE
        places = positions[:, : features.shape[1]].flatten(0, 1), positions[:, :centres].flatten(0, 1)
        summed: Tensor = self.convolution(
            (features.flatten(0, 1), None), places, torch.stack([sources, targets])
        )
        return torch.cat([positions[:, :centres], summed.view(clouds, centres, -1)], dim=2)


class PointNet2(nn.Module):
    """From a batch of samples to a score for each shape."""

    def __init__(self, shapes: int) -> None:
        super().__init__()
        self.fine = _SetAbstraction(FEATURES, 32, 64)
        self.coarse = _SetAbstraction(3 + 64, 96, 128)
        self.whole = _layers(3 + 128, 192, 256)
        self.head = nn.Sequential(_layers(256, 128), nn.Dropout(0.1), nn.Linear(128, shapes))

    def forward(self, features: Tensor, fine_groups: Tensor, coarse_groups: Tensor) -> Tensor:
        positions = features[..., :3]
        summed = self.coarse(self.fine(features, positions, fine_groups), positions, coarse_groups)
        pooled = self.whole(summed.flatten(0, 1)).view(*summed.shape[:2], -1).max(dim=1).values
        scores: Tensor = self.head(pooled)
        return scores
