"""The network that finds walls, a U-Net (Ronneberger, Fischer and Brox, 2015), and how it is fitted."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from roofnet.scene.roof_maps import MAP_NAMES

from .config import WallConfig
from .wall_examples import LAYER_NAMES, TARGET_NAMES, WallExample

# The number of channels at each level, from the finest down.
_LEVEL_WIDTHS = (16, 32, 64, 80)
# One step learns from so many squares.
_CROPS_A_STEP = 8
# The side of such a square, in cells.
_CROP_SIDE = 64
# The weights in the loss of the building, the walls, the party walls and the direction.
_LOSS_WEIGHTS = (0.5, 1.5, 4.0, 0.12)
# The share of a run over which the learning rate rises. It then falls to nothing.
_WARM_UP_SHARE = 0.05
# The decay of the hidden weights, which keeps the network from learning small sites by heart.
_WEIGHT_DECAY = 0.1


def _convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Module:
    """Return a convolution with batch normalisation and a rectifier."""
    convolution = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class WallUNet(nn.Module):
    """From a batch of roof maps to maps of three logits and a direction, as in `TARGET_NAMES`."""

    def __init__(self) -> None:
        super().__init__()
        pairs = list(pairwise(_LEVEL_WIDTHS))
        finest = _LEVEL_WIDTHS[0]
        coarsest = _LEVEL_WIDTHS[-1]
        self.stem = _convolution(len(MAP_NAMES), finest)
        self.downs = nn.ModuleList(
            nn.Sequential(_convolution(fine, coarse, stride=2), _convolution(coarse, coarse))
            for fine, coarse in pairs
        )
        self.context = nn.Sequential(_convolution(coarsest, coarsest), _convolution(coarsest, coarsest))
        self.narrowings = nn.ModuleList(_convolution(coarse, fine, size=1) for fine, coarse in pairs)
        self.ups = nn.ModuleList(_convolution(fine, fine) for fine, _ in pairs)
        self.head = nn.Conv2d(finest, len(TARGET_NAMES) - 1, 1)
        # Walls are rare, and the network need not spend its first steps on learning that.
        self.head.bias = nn.Parameter(torch.tensor([0.0, -2.0, -3.5, 0.0, 0.0]))

    def forward(self, maps: Tensor) -> Tensor:
        """Score each cell. The sides of the maps are multiples of `MAP_STRIDE`."""
        levels = [self.stem(maps)]
        for down in self.downs:
            levels.append(down(levels[-1]))
        features = levels.pop()
        features = features + self.context(features)
        for narrowing, up in zip(self.narrowings[::-1], self.ups[::-1], strict=True):
            enlarged = functional.interpolate(narrowing(features), scale_factor=2.0)
            features = up(levels.pop() + enlarged)
        scores: Tensor = self.head(features)
        return scores


class ExamplePool:
    """Examples to cut squares from, in groups that are each drawn from with a given chance."""

    def __init__(self, groups: Sequence[Sequence[WallExample]], weights: Sequence[float]) -> None:
        self._examples = [example for group in groups for example in group]
        chances = []
        for group, weight in zip(groups, weights, strict=True):
            # A square shows all of a small cluster at once, so those are drawn more often than their area
            # asks.
            sizes = np.array([len(example.telling_cells) for example in group]) ** 0.9
            chances.append(weight * sizes / sizes.sum())
        self._chances = np.concatenate(chances) / sum(weights)

    def batch(self, random: Generator) -> Tensor:
        """Cut the squares for one step, as (squares, layers, side, side)."""
        rows = random.choice(len(self._examples), _CROPS_A_STEP, p=self._chances)
        crops = [mirror_at_random(_crop(self._examples[row], random), random) for row in rows]
        return torch.from_numpy(np.stack(crops)).float()


def _crop(example: WallExample, random: Generator) -> NDArray[np.float16]:
    """Cut a square round a random telling cell. Beyond the example's edge it is known to be empty."""
    shape = np.array(example.layers.shape[1:])
    centre = example.telling_cells[random.integers(len(example.telling_cells))]
    x, y = (centre - _CROP_SIDE // 2).clip(0, np.maximum(shape - _CROP_SIDE, 0))
    part = example.layers[:, x : x + _CROP_SIDE, y : y + _CROP_SIDE]
    crop = np.zeros((len(part), _CROP_SIDE, _CROP_SIDE), np.float16)
    crop[LAYER_NAMES.index("known")] = 1
    crop[:, : part.shape[1], : part.shape[2]] = part
    return crop


def mirror_at_random(layers: NDArray[np.float16], random: Generator) -> NDArray[np.float16]:
    """Return the layers in one of the eight symmetries of a square, with their vectors turned to match."""
    along_x = [LAYER_NAMES.index("normal_x"), LAYER_NAMES.index("rise_x")]
    along_y = [LAYER_NAMES.index("normal_y"), LAYER_NAMES.index("rise_y")]
    # Each of the three mirrorings changes the sign of an angle, up to quarter turns.
    sine = LAYER_NAMES.index("direction_sin")
    layers = layers.copy()
    for axis, components in ((1, along_x), (2, along_y)):
        if random.random() < 0.5:
            layers = np.flip(layers, axis)
            layers[[*components, sine]] *= -1
    if random.random() < 0.5:
        layers = layers.swapaxes(1, 2)
        layers[along_x + along_y] = layers[along_y + along_x]
        layers[sine] *= -1
    return layers


def wall_loss(scores: Tensor, targets: Tensor) -> Tensor:
    """Return the mean over the known cells of the three cross-entropies and the direction's squared error."""
    known = targets[:, -1]
    entropies = functional.binary_cross_entropy_with_logits(scores[:, :3], targets[:, :3], reduction="none")
    directions = targets[:, 3:5]
    has_direction = directions.square().sum(dim=1)
    direction_errors = has_direction * (scores[:, 3:] - directions).square().sum(dim=1)
    terms = (*entropies.unbind(dim=1), direction_errors)
    losses = sum(weight * term for weight, term in zip(_LOSS_WEIGHTS, terms, strict=True))
    return (losses * known).sum() / known.sum()


def fit_walls(network: WallUNet, pool: ExamplePool, config: WallConfig) -> Iterable[float]:
    """Fit the network in place, and yield the loss of each step.

    The hidden convolutions are fitted by Muon, which needs fewer steps than Adam, and the rest by Adam.
    """
    random = np.random.default_rng(config.seed)
    network.to(memory_format=torch.channels_last).train()  # type: ignore[call-overload]
    kernels = [weights for weights in network.parameters() if weights.shape[2:] == (3, 3)]
    others = [weights for weights in network.parameters() if weights.shape[2:] != (3, 3)]
    matrices = [_as_matrix(kernel.detach()) for kernel in kernels]
    optimisers: tuple[torch.optim.Optimizer, ...] = (
        torch.optim.Muon(matrices, config.learning_rate, _WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, config.learning_rate, weight_decay=0, fused=True),
    )
    for step in range(config.steps):
        maps, targets = torch.split(pool.batch(random), [len(MAP_NAMES), len(TARGET_NAMES)], dim=1)
        with torch.autocast("cpu", torch.bfloat16, enabled=config.bfloat16):
            scores = network(maps.contiguous(memory_format=torch.channels_last))
        loss = wall_loss(scores.float().contiguous(), targets)
        network.zero_grad()
        torch.autograd.backward(loss)
        for matrix, kernel in zip(matrices, kernels, strict=True):
            matrix.grad = None if kernel.grad is None else _as_matrix(kernel.grad)
        done = (step + 0.5) / config.steps
        rate = config.learning_rate * min(done / _WARM_UP_SHARE, (1 - done) / (1 - _WARM_UP_SHARE))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        yield loss.item()


def _as_matrix(kernel: Tensor) -> Tensor:
    """Return a view of a kernel, whose channels come last in memory, with a row for each output."""
    return kernel.permute(0, 2, 3, 1).view(len(kernel), -1)
