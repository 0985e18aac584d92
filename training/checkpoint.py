"""The state of a training run between epochs, as plain arrays: torch's own format is a pickle."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from roofnet.io.files import atomic, reading

# The version of a checkpoint's layout, which the file records.
_CHECKPOINT_FORMAT = 1


def save_checkpoint(
    path: Path, network: torch.nn.Module, optimiser: torch.optim.Optimizer, epochs_done: int, fingerprint: str
) -> None:
    """Write the weights and the optimiser's state to an .npz file.

    `fingerprint` stands for the run's settings and data, so that no other run goes on from this one.
    """
    tensors = {f"network/{name}": value for name, value in network.state_dict().items()}
    for index, state in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser/{index}/{name}": value for name, value in state.items()}
    arrays: dict[str, Any] = {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
    with atomic(path) as file:
        np.savez(file, format=_CHECKPOINT_FORMAT, epochs_done=epochs_done, fingerprint=fingerprint, **arrays)


def load_checkpoint(
    path: Path, network: torch.nn.Module, optimiser: torch.optim.Optimizer, fingerprint: str
) -> int:
    """Put the saved state back, and return the number of epochs done.

    Raises InputError if the file is damaged, of a newer format, or saved with another `fingerprint`.
    """
    with reading(path), np.load(path, allow_pickle=False) as saved:
        if saved["format"] != _CHECKPOINT_FORMAT:
            raise ValueError(f"checkpoint format {saved['format']} needs a newer roofnet")
        if saved["fingerprint"] != fingerprint:
            raise ValueError("made from other settings or data; use --overwrite to start again")
        weights = {}
        state: dict[int, dict[str, torch.Tensor]] = defaultdict(dict)
        for key in saved.files:
            match key.split("/"):
                case ["network", name]:
                    weights[name] = torch.from_numpy(saved[key])
                case ["optimiser", index, name]:
                    state[int(index)][name] = torch.from_numpy(saved[key])
        network.load_state_dict(weights)
        optimiser.load_state_dict(optimiser.state_dict() | {"state": dict(state)})
        return int(saved["epochs_done"])
