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
        """Return the maximum of each feature over each run of `GROUP_SIZE` rows."""
        return x.view(-1, GROUP_SIZE, x.shape[-1]).max(dim=1).values


def _perceptron(*sizes: int) -> nn.Sequential:
    """Return linear layers from each size to the next, each with batch normalisation and a rectifier."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(sizes):
        layers += [nn.Linear(inputs, outputs, bias=False), nn.BatchNorm1d(outputs), nn.ReLU()]
    return nn.Sequential(*layers)


class _SetAbstraction(nn.Module):
    """A layer that sums up each group of points in the group's centre. The centres are the first points."""

    def __init__(self, features: int, *sizes: int) -> None:
        super().__init__()
        perceptron = _perceptron(features + 3, *sizes)
        self.convolution = PointNetConv(perceptron, add_self_loops=False, aggr=_GroupMax())

    def forward(self, features: Tensor, positions: Tensor, groups: Tensor) -> Tensor:
        """Return each centre's position and new features, as (clouds, centres, 3 + the last size).

        `features` is (clouds, points, features) and `positions` (clouds, at least as many points, 3).
        `groups` is (clouds, centres, GROUP_SIZE), and holds the numbers of the points in each centre's group.
        """
        cloud_count, centre_count, _ = groups.shape
        point_count = features.shape[1]
        # The batch becomes one graph, with an edge from each member of a group to its centre.
        first_rows = torch.arange(cloud_count, device=groups.device).view(-1, 1, 1) * point_count
        members = (groups.long() + first_rows).flatten()
        centres = torch.arange(len(members), device=groups.device) // GROUP_SIZE
        member_positions = positions[:, :point_count].flatten(0, 1)
        centre_positions = positions[:, :centre_count].flatten(0, 1)
        pooled: Tensor = self.convolution(
            (features.flatten(0, 1), None),
            (member_positions, centre_positions),
            torch.stack([members, centres]),
        )
        return torch.cat([positions[:, :centre_count], pooled.view(cloud_count, centre_count, -1)], dim=2)


class PointNet2(nn.Module):
    """The network that names roof shapes, of which there are `shapes`."""

    def __init__(self, shapes: int) -> None:
        super().__init__()
        self.fine = _SetAbstraction(FEATURES, 32, 64)
        self.coarse = _SetAbstraction(3 + 64, 96, 128)
        self.whole = _perceptron(3 + 128, 192, 256)
        self.head = nn.Sequential(_perceptron(256, 128), nn.Dropout(0.1), nn.Linear(128, shapes))

    def forward(self, features: Tensor, fine_groups: Tensor, coarse_groups: Tensor) -> Tensor:
        """Return a logit for each cloud and shape. The arguments are the stacked fields of some samples."""
        positions = features[..., :3]
        fine = self.fine(features, positions, fine_groups)
        coarse = self.coarse(fine, positions, coarse_groups)
        by_centre = self.whole(coarse.flatten(0, 1)).view(*coarse.shape[:2], -1)
        scores: Tensor = self.head(by_centre.max(dim=1).values)
        return scores
