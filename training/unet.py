"""The network that names a scene's points: a U-Net over cells, and a small head for each point."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from roofnet.reconstruction.recognition.network import FORMAT_KEY
from roofnet.scene.features import CLASSIFIER_FORMAT, FEATURES
from roofnet.scene.network import INPUTS, MAPS, STRIDE
from roofnet.scene.records import KINDS

from .export import onnx_bytes
from .sites import Sample

_WIDTHS = 24, 32, 40, 48
# A step learns from so many squares, each so many cells wide, and so many points of each.
_CROPS, _CROP, _POINTS = 12, 40, 400
_LEARNING_RATE = 0.006


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


def _compress(values: Tensor) -> Tensor:
    """Centimetres and tens of metres both stay in range."""
    return torch.sign(values) * torch.log1p(8 * values.abs())


class UNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        first, pairs = _WIDTHS[0], list(pairwise(_WIDTHS))
        self.stem = nn.Sequential(nn.BatchNorm2d(MAPS + 4), _layer(MAPS + 4, first, 1), _layer(first, first))
        self.downs = nn.ModuleList(nn.Sequential(_layer(a, b, stride=2), _layer(b, b)) for a, b in pairs)
        self.narrowings = nn.ModuleList(_layer(b, a, 1) for a, b in pairs)
        self.ups = nn.ModuleList(_layer(a, a) for a, _ in pairs)
        self.scaling = nn.BatchNorm1d(FEATURES)
        self.head = nn.Sequential(
            nn.Linear(first + FEATURES, 48),
            nn.ReLU(),
            nn.Linear(48, 24),
            nn.ReLU(),
            nn.Linear(24, len(KINDS)),
        )

    def forward(self, maps: Tensor, values: Tensor, cells: Tensor) -> Tensor:
        """Scores by point and kind. `cells` index the flattened batch of maps."""
        top = maps[:, :1]
        rises = [top.roll(shift, axis) - top for axis in (2, 3) for shift in (-1, 1)]
        levels = [
            self.stem(_compress(torch.cat([maps, *rises], 1)).contiguous(memory_format=torch.channels_last))
        ]
        for down in self.downs:
            levels.append(down(levels[-1]))
        context = levels.pop()
        for narrowing, up in zip(self.narrowings[::-1], self.ups[::-1], strict=True):
            context = up(levels.pop() + functional.interpolate(narrowing(context), scale_factor=2.0))
        context = context.permute(0, 2, 3, 1).reshape(-1, _WIDTHS[0]).index_select(0, cells)
        scores: Tensor = self.head(torch.cat([context, self.scaling(_compress(values))], 1))
        return scores


def fit_network(groups: Sequence[Sequence[Sample]], steps: int, seed: int) -> bytes:
    """As an ONNX file. Each group of samples is drawn from equally often."""
    torch.manual_seed(seed)
    network, random = UNet(), np.random.default_rng(seed)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=steps)
    for step in range(steps):
        drawn = (groups[(step * _CROPS + crop) % len(groups)] for crop in range(_CROPS))
        crops = [_crop(group[int(random.integers(len(group)))], random) for group in drawn]
        maps, values, cells, kinds = zip(*crops, strict=True)
        places = torch.cat([within + crop * _CROP**2 for crop, within in enumerate(cells)])
        scores = network(torch.stack(maps), torch.cat(values), places)
        optimiser.zero_grad()
        functional.cross_entropy(scores, torch.cat(kinds), label_smoothing=0.02).backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        schedule.step()
    example = torch.zeros(1, MAPS, 4 * STRIDE, 5 * STRIDE), torch.zeros(9, FEATURES), torch.arange(9)
    free = torch.export.Dim.DYNAMIC
    shapes = {2: free, 3: free}, {0: free}, {0: free}
    return onnx_bytes(network, example, INPUTS, {FORMAT_KEY: str(CLASSIFIER_FORMAT)}, shapes)


def _crop(sample: Sample, random: np.random.Generator) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """A square round a random point, mirrored and turned at random."""
    maps = sample.maps
    if min(maps.shape[1:]) < _CROP:
        maps = np.pad(maps, [(0, 0), (0, _CROP), (0, _CROP)])
    west, south = (random.choice(sample.places) - _CROP // 2).clip(0, np.subtract(maps.shape[1:], _CROP))
    x, y = (sample.places - (west, south)).T
    rows = random.choice(np.flatnonzero((x >= 0) & (x < _CROP) & (y >= 0) & (y < _CROP)), _POINTS)
    maps, x, y = maps[:, west : west + _CROP, south : south + _CROP], x[rows], y[rows]
    for _ in range(random.integers(4)):
        maps, x, y = np.rot90(maps, axes=(1, 2)), _CROP - 1 - y, x
    if random.random() < 0.5:
        maps, x, y = maps.swapaxes(1, 2), y, x
    arrays = maps.copy(), sample.values[rows], x * _CROP + y, sample.kinds[rows].astype(np.int64)
    first, second, third, fourth = map(torch.from_numpy, arrays)
    return first, second, third, fourth
