"""Training the roof-shape network, from its settings file to the exported model."""

import hashlib
import math
from pathlib import Path

import numpy as np
import torch
from rich.progress import Progress

from roofnet.errors import InputError, OutputError
from roofnet.geometry.arrays import Ints
from roofnet.io.config import read_config
from roofnet.io.files import check_output

from .checkpoint import load_checkpoint, save_checkpoint
from .config import TrainingConfig
from .data import Roofs, load_roofs
from .export import export
from .pointnet import PointNet2
from .scores import Scores
from .start import start_from

# The learning rate climbs over this first share of the run, and then falls to zero.
_WARM_UP_SHARE = 0.05
# So many roofs are validated at a time.
_VALIDATION_BATCH = 256


def train(
    config_file: Path, output: Path | None, progress: Progress, *, resume: bool, overwrite: bool
) -> Scores:
    """Train as `config_file` says, write the network, and return its scores on the roofs held out.

    `output` overrides the file's own. A checkpoint is kept beside it after each epoch, and a run that is to
    `resume` from that ends as an unbroken one would.
    """
    config = read_config(config_file, TrainingConfig)
    if output is None:
        output = config_file.parent / config.output
    checkpoint = output.with_suffix(".checkpoint.npz")
    check_output(output, overwrite=overwrite or resume)
    if resume and not checkpoint.exists():
        raise InputError(f"{checkpoint}: no checkpoint to resume from")
    if checkpoint.exists() and not (resume or overwrite):
        raise OutputError(f"{checkpoint}: a run has begun; use --resume, or --overwrite to start again")

    roofs = load_roofs(config, config_file.parent, progress)
    training, validation = roofs.split(config.validation_share, config.seed)
    device = torch.accelerator.current_accelerator(check_available=True)
    if device is None:
        device = torch.device("cpu")
    progress.console.print(f"Training on {len(training)} roofs, validating on {len(validation)}, on {device}")
    torch.manual_seed(config.seed)
    network = PointNet2(len(roofs.shapes)).to(device)
    if config.start:
        rows = np.random.default_rng(config.seed).choice(training, _VALIDATION_BATCH)
        start_from(config_file.parent / config.start, network, roofs.shapes, _batch(roofs, rows, network))
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    fingerprint = _fingerprint(config, roofs)
    epochs_done = load_checkpoint(checkpoint, network, optimiser, fingerprint) if resume else 0

    for epoch in range(epochs_done, config.epochs):
        loss = _train_epoch(network, optimiser, roofs, training, config, epoch, progress)
        save_checkpoint(checkpoint, network, optimiser, epoch + 1, fingerprint)
        accuracy = _validate(network, roofs, validation).accuracy
        progress.console.print(
            f"Epoch {epoch + 1} of {config.epochs}: loss {loss:.3f}, accuracy {accuracy:.3f}"
        )

    scores = _validate(network, roofs, validation)
    network.cpu()
    export(network, _batch(roofs, validation[:1], network), roofs.shapes, output)
    progress.console.print(f"Wrote {output}", markup=False)
    return scores


def _fingerprint(config: TrainingConfig, roofs: Roofs) -> str:
    """Return a hash of the settings and the data that decide the result. Where the files lie is left out."""
    digest = hashlib.sha256(config.model_dump_json(exclude={"output", "data", "start"}).encode())
    for array in (roofs.features, roofs.labels, roofs.weights):
        digest.update(array.data)
    return digest.hexdigest()


def _train_epoch(
    network: PointNet2,
    optimiser: torch.optim.Optimizer,
    roofs: Roofs,
    rows: Ints,
    config: TrainingConfig,
    epoch: int,
    progress: Progress,
) -> float:
    """Learn from as many random roofs as there are `rows`, and return the mean loss of the batches."""
    random = np.random.default_rng([config.seed, epoch])
    torch.manual_seed(int(random.integers(2**32)))
    steps = math.ceil(len(rows) / config.batch_size)
    batches = random.choice(rows, (steps, config.batch_size), p=roofs.chances(rows, config.balance))
    task = progress.add_task(f"Epoch {epoch + 1}", total=steps)
    network.train()
    total_loss = 0.0
    for step, batch in enumerate(batches):
        share_done = (epoch + (step + 0.5) / steps) / config.epochs
        for group in optimiser.param_groups:
            group["lr"] = config.learning_rate * min(share_done / _WARM_UP_SHARE, 1 - share_done)
        features, *groups = _batch(roofs, batch, network)
        scores = network(_mirror(features), *groups)
        labels = torch.from_numpy(roofs.labels[batch]).to(scores.device)
        loss = torch.nn.functional.cross_entropy(scores, labels)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        total_loss += loss.item()
        progress.advance(task)
    progress.remove_task(task)
    return total_loss / steps


def _batch(roofs: Roofs, rows: Ints, network: PointNet2) -> list[torch.Tensor]:
    """Return the network's three inputs for some rows, on the device that it is on."""
    device = next(network.parameters()).device
    arrays = (roofs.features[rows].astype(np.float32), roofs.fine_groups[rows], roofs.coarse_groups[rows])
    return [torch.from_numpy(array).to(device) for array in arrays]


def _mirror(features: torch.Tensor) -> torch.Tensor:
    """Return each cloud in a random one of the eight symmetries of a square, which sampling leaves undecided.

    The first three features of a point are its position, and the next three its normal.
    """
    clouds = len(features)
    device = features.device
    swaps_axes = torch.rand(clouds, 1, 1, device=device) < 0.5
    features = torch.where(swaps_axes, features[..., [1, 0, 2, 4, 3, 5, 6]], features)
    signs = torch.randint(2, (clouds, 1, 2), device=device) * 2 - 1
    features[..., 0:2] *= signs
    features[..., 3:5] *= signs
    return features


@torch.no_grad()
def _validate(network: PointNet2, roofs: Roofs, rows: Ints) -> Scores:
    """Count how the network names the roofs in some rows."""
    network.eval()
    confusion = np.zeros((len(roofs.shapes), len(roofs.shapes)), np.int64)
    for start in range(0, len(rows), _VALIDATION_BATCH):
        batch = rows[start : start + _VALIDATION_BATCH]
        named = network(*_batch(roofs, batch, network)).argmax(dim=1).cpu().numpy()
        np.add.at(confusion, (roofs.labels[batch], named), 1)
    return Scores(roofs.shapes, confusion)
