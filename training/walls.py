"""Training the wall network on mapped surveys and simulated towns, from its settings to the ONNX file."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import onnx
import torch
from rich.progress import Progress
from rich.table import Table

from roofnet.errors import InputError
from roofnet.io.config import read_config
from roofnet.io.files import atomic, check_output
from roofnet.reconstruction.recognition.network import FORMAT_KEY
from roofnet.scene.evidence import WALL_FORMAT, WALL_INPUT, WallNetwork, load_wall_network
from roofnet.scene.roof_maps import MAP_NAMES, MAP_STRIDE

from .config import WallConfig
from .export import onnx_bytes
from .sites import read_city_model
from .wall_examples import LAYER_NAMES, WallExample, draw_examples
from .wall_sites import site_clusters, town_clusters
from .wall_unet import ExamplePool, WallUNet, fit_walls

# The maps whose fit is reported, in the order of the network's outputs.
_SCORED_MAPS = ("building", "wall", "party_wall")
# The fit to a site is measured on at most so many of its examples.
_SCORED_EXAMPLES = 40
# So many times each cluster of a simulated town is drawn.
_TOWN_DRAWINGS = 2


@dataclass(frozen=True)
class WallScores:
    """How well the network fits what it has learnt. That shows whether training worked, and no more."""

    by_site: dict[str, dict[str, float]]
    """The F1 of the cells of each map, by site."""

    def as_json(self) -> dict[str, object]:
        """Return the scores as `--json` prints them."""
        return {"f1": self.by_site}

    def as_table(self) -> Table:
        """Return the scores as a table with a row for each site."""
        table = Table("F1 of the cells that were learnt", *_SCORED_MAPS, box=None)
        for name, scores in self.by_site.items():
            table.add_row(name, *(f"{scores[kind]:.3f}" for kind in _SCORED_MAPS))
        return table


def train_walls(path: Path, output: Path | None, progress: Progress, *, overwrite: bool) -> WallScores:
    """Train as the settings file at `path` says, and write the network to `output`, or where that says."""
    config = read_config(path, WallConfig)
    folder = path.parent
    if output is None:
        output = folder / config.output
    check_output(output, overwrite=overwrite)
    torch.manual_seed(config.seed)
    network = WallUNet()
    if config.start:
        load_weights(network, None if config.start == "shipped" else folder / config.start)

    sites = _site_examples(config, folder, progress)
    towns = _town_examples(config, folder, progress)
    losses = fit_walls(network, _pool_of(sites, towns, config), config)
    for _ in progress.track(losses, config.steps, description="Training"):
        pass

    model = export_walls(network)
    with atomic(output) as file:
        file.write(model)
    progress.console.print(f"Wrote {output}", markup=False)
    trained = WallNetwork(model, str(output))
    names = [str(site.points[0]) for site in config.mapped]
    return WallScores(
        {name: _cell_f1(trained, examples) for name, examples in zip(names, sites, strict=True)}
    )


def _site_examples(config: WallConfig, folder: Path, progress: Progress) -> list[list[WallExample]]:
    """Draw the examples of each mapped survey. Raises InputError if one gives none."""
    random = np.random.default_rng(config.seed)
    sites = []
    for site in progress.track(config.mapped, description="Reading"):
        examples: list[WallExample] = []
        for cluster in site_clusters(site, folder, config):
            examples += draw_examples(cluster, config.drawings, random)
        if not examples:
            raise InputError(
                f"{folder / site.footprints}: has no footprint that lies on a roof of "
                f"{folder / site.points[0]} and outside `left_out`"
            )
        sites.append(examples)
    return sites


def _town_examples(config: WallConfig, folder: Path, progress: Progress) -> list[list[WallExample]]:
    """Simulate the towns, and draw the examples of each that has any."""
    models = [read_city_model(folder / name, config.left_out) for name in config.city_models]
    towns = []
    for number in progress.track(range(config.towns), description="Simulating"):
        random = np.random.default_rng([config.seed, number])
        examples: list[WallExample] = []
        for cluster in town_clusters(models, config.seed, number):
            examples += draw_examples(cluster, _TOWN_DRAWINGS, random)
        if examples:
            towns.append(examples)
    return towns


def _pool_of(
    sites: list[list[WallExample]], towns: list[list[WallExample]], config: WallConfig
) -> ExamplePool:
    """Pool the examples. The sites count by their weights, and the towns all alike."""
    site_weights = [site.weight for site in config.mapped]
    weight_of_towns = sum(site_weights) * config.town_share / (1 - config.town_share)
    return ExamplePool(sites + towns, site_weights + [weight_of_towns / len(towns) for _ in towns])


def export_walls(network: WallUNet) -> bytes:
    """Return a network as an ONNX file for maps of any size.

    Its weights keep their names and its batch normalisations stay apart, so that training can go on from the
    file. onnxruntime folds them when it loads it.
    """
    example = torch.zeros(1, len(MAP_NAMES), 4 * MAP_STRIDE, 5 * MAP_STRIDE)
    free_axes = ({2: torch.export.Dim.DYNAMIC, 3: torch.export.Dim.DYNAMIC},)
    metadata = {FORMAT_KEY: str(WALL_FORMAT)}
    return onnx_bytes(network, [example], [WALL_INPUT], metadata, free_axes, optimise=False)


def load_weights(network: WallUNet, path: Path | None) -> None:
    """Give a network the weights of an exported one, or of the shipped one if `path` is None."""
    load_wall_network(path)  # This names the fault of a file that is no wall network.
    source = files("roofnet.models") / "walls.onnx" if path is None else path
    stored = onnx.load_model_from_string(source.read_bytes()).graph.initializer
    arrays = {item.name: onnx.numpy_helper.to_array(item) for item in stored}
    for name, tensor in network.state_dict().items():
        if name.endswith("num_batches_tracked"):
            continue
        if name not in arrays or arrays[name].shape != tensor.shape:
            raise InputError(f"{source}: its layers are not those that this roofnet trains")
        tensor.copy_(torch.tensor(arrays[name]))


def _cell_f1(network: WallNetwork, examples: Sequence[WallExample]) -> dict[str, float]:
    """Return the F1 of each of `_SCORED_MAPS` over the known cells of some examples."""
    rows = [LAYER_NAMES.index(name) for name in _SCORED_MAPS]
    hits = np.zeros(len(rows))
    totals = np.zeros(len(rows))
    for example in examples[:: len(examples) // _SCORED_EXAMPLES + 1]:
        is_known = example.layers[LAYER_NAMES.index("known")] > 0
        scores = network.score(example.layers[: len(MAP_NAMES)].astype(np.float32))
        is_found = scores[: len(rows), is_known] > 0
        is_true = example.layers[rows][:, is_known] > 0.5
        hits += (is_found & is_true).sum(axis=1)
        totals += is_found.sum(axis=1) + is_true.sum(axis=1)
    f1 = 2 * hits / np.maximum(totals, 1)
    return dict(zip(_SCORED_MAPS, f1.round(4).tolist(), strict=True))
