"""The network that names a scene's points: a U-Net over cells, and a small head for each point."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from roofnet.errors import InputError
from roofnet.reconstruction.recognition.network import FORMAT_KEY
from roofnet.scene.features import CLASSIFIER_FORMAT, FEATURES
from roofnet.scene.network import INPUTS, MAPS, STRIDE
from roofnet.scene.records import KINDS

from .config import ClassifierConfig
from .export import onnx_bytes
from .sites import LabelledSurvey

# The number of channels at each level of the U-Net, from the finest to the coarsest.
_CHANNELS = 24, 32, 40, 48
# The number of square crops that one step of training learns from.
_CROPS_A_STEP = 12
# The width of a crop, in cells.
_CROP_WIDTH = 40
# The number of points that are drawn from each crop.
_POINTS_A_CROP = 400


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Module:
    """Return a convolution from so many channels to so many, with batch normalisation and a ReLU."""
    convolution = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


def _compress(values: Tensor) -> Tensor:
    """Return a signed logarithm of the values, so that centimetres and tens of metres both stay in range."""
    return torch.sign(values) * torch.log1p(8 * values.abs())


class UNet(nn.Module):
    """A U-Net that gives each cell a context, and a head that classifies a point by that and its features."""

    def __init__(self) -> None:
        super().__init__()
        finest = _CHANNELS[0]
        pairs = list(pairwise(_CHANNELS))
        # The rises from a cell to its four neighbours are added to the maps.
        inputs = MAPS + 4
        self.stem = nn.Sequential(nn.BatchNorm2d(inputs), _layer(inputs, finest, 1), _layer(finest, finest))
        self.downs = nn.ModuleList(
            nn.Sequential(_layer(fine, coarse, stride=2), _layer(coarse, coarse)) for fine, coarse in pairs
        )
        self.narrowings = nn.ModuleList(_layer(coarse, fine, 1) for fine, coarse in pairs)
        self.ups = nn.ModuleList(_layer(fine, fine) for fine, _ in pairs)
        self.scaling = nn.BatchNorm1d(FEATURES)
        self.head = nn.Sequential(
            nn.Linear(finest + FEATURES, 48),
            nn.ReLU(),
            nn.Linear(48, 24),
            nn.ReLU(),
            nn.Linear(24, len(KINDS)),
        )

    def forward(self, maps: Tensor, values: Tensor, cells: Tensor) -> Tensor:
        """Return a row of scores for each point, with one for each kind.

        `values` holds the points' features, and `cells` their indices into the flattened batch of `maps`.
        """
        top = maps[:, :1]
        rises = [top.roll(shift, axis) - top for axis in (2, 3) for shift in (-1, 1)]
        inputs = _compress(torch.cat([maps, *rises], 1)).contiguous(memory_format=torch.channels_last)
        levels = [self.stem(inputs)]
        for down in self.downs:
            levels.append(down(levels[-1]))
        context = levels.pop()
        for narrowing, up in zip(self.narrowings[::-1], self.ups[::-1], strict=True):
            enlarged = functional.interpolate(narrowing(context), scale_factor=2.0)
            context = up(levels.pop() + enlarged)
        by_cell = context.permute(0, 2, 3, 1).reshape(-1, _CHANNELS[0])
        by_point = by_cell.index_select(0, cells)
        scores: Tensor = self.head(torch.cat([by_point, self.scaling(_compress(values))], 1))
        return scores


class _Crop(NamedTuple):
    """A square of one survey's maps, and some of the points in it."""

    maps: Tensor
    values: Tensor
    """The features of each point."""
    cells: Tensor
    """The cell of each point, as an index into the flattened square."""
    kinds: Tensor
    """The true kind of each point."""


def fit_network(
    groups: Sequence[Sequence[LabelledSurvey]], config: ClassifierConfig, start: bytes | None = None
) -> bytes:
    """Train a network on random crops, and return it as the bytes of an ONNX file.

    Each group of surveys is drawn from equally often. `start` is an exported network to go on from.
    """
    torch.manual_seed(config.seed)
    network = UNet()
    if start is not None:
        _load_weights(network, start, str(config.start))
    random = np.random.default_rng(config.seed)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, config.learning_rate, total_steps=config.steps)
    for step in range(config.steps):
        crops = []
        for number in range(step * _CROPS_A_STEP, (step + 1) * _CROPS_A_STEP):
            group = groups[number % len(groups)]
            survey = group[int(random.integers(len(group)))]
            crops.append(_draw_crop(survey, random))
        loss = _loss(network, crops)
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        schedule.step()
    return _export(network)


def _load_weights(network: UNet, exported: bytes, name: str) -> None:
    """Give a network the weights of an exported one, or raise an InputError that names that as `name`.

    The export folded each layer's batch normalisation into its convolution, and so it stays. The two that
    scale the inputs keep their statistics.
    """
    for layer in list(network.modules()):
        if isinstance(layer, nn.Sequential) and isinstance(layer[0], nn.Conv2d):
            layer[0].bias = nn.Parameter(torch.zeros(layer[0].out_channels))
            layer[1] = nn.Identity()
    # The exporter calls a bias that it has folded `weight_bias`.
    stored = {
        item.name.replace("weight_bias", "bias"): torch.tensor(onnx.numpy_helper.to_array(item))
        for item in onnx.load_model_from_string(exported).graph.initializer
    }
    for key, tensor in network.state_dict().items():
        if key.endswith("num_batches_tracked"):
            continue
        if key not in stored or stored[key].shape != tensor.shape:
            raise InputError(f"{name}: its layers are not those that this roofnet trains")
        tensor.copy_(stored[key])
    network.eval()


def _loss(network: UNet, crops: Sequence[_Crop]) -> Tensor:
    """Return the network's cross-entropy on the points of a batch of crops."""
    maps = torch.stack([crop.maps for crop in crops])
    values = torch.cat([crop.values for crop in crops])
    cells = torch.cat([crop.cells + number * _CROP_WIDTH**2 for number, crop in enumerate(crops)])
    kinds = torch.cat([crop.kinds for crop in crops])
    return functional.cross_entropy(network(maps, values, cells), kinds, label_smoothing=0.02)


def _export(network: UNet) -> bytes:
    """Return the network as the bytes of an ONNX file that takes maps of any size and any count of points."""
    example = torch.zeros(1, MAPS, 4 * STRIDE, 5 * STRIDE), torch.zeros(9, FEATURES), torch.arange(9)
    free = torch.export.Dim.DYNAMIC
    free_axes = {2: free, 3: free}, {0: free}, {0: free}
    return onnx_bytes(network, example, INPUTS, {FORMAT_KEY: str(CLASSIFIER_FORMAT)}, free_axes)


def _draw_crop(survey: LabelledSurvey, random: np.random.Generator) -> _Crop:
    """Cut a square round a random point of a survey, and mirror and turn it at random."""
    maps = survey.maps
    if min(maps.shape[1:]) < _CROP_WIDTH:
        maps = np.pad(maps, [(0, 0), (0, _CROP_WIDTH), (0, _CROP_WIDTH)])
    centre = random.choice(survey.places)
    west, south = (centre - _CROP_WIDTH // 2).clip(0, np.subtract(maps.shape[1:], _CROP_WIDTH))
    maps = maps[:, west : west + _CROP_WIDTH, south : south + _CROP_WIDTH]
    x, y = (survey.places - (west, south)).T
    is_inside = (x >= 0) & (x < _CROP_WIDTH) & (y >= 0) & (y < _CROP_WIDTH)
    rows = random.choice(np.flatnonzero(is_inside), _POINTS_A_CROP)
    x, y = x[rows], y[rows]

    for _ in range(random.integers(4)):
        maps = np.rot90(maps, axes=(1, 2))
        turned_x = _CROP_WIDTH - 1 - y
        x, y = turned_x, x
    if random.random() < 0.5:
        maps = maps.swapaxes(1, 2)
        x, y = y, x
    return _Crop(
        maps=torch.from_numpy(maps.copy()),
        values=torch.from_numpy(survey.values[rows]),
        cells=torch.from_numpy(x * _CROP_WIDTH + y),
        kinds=torch.from_numpy(survey.kinds[rows].astype(np.int64)),
    )
