"""The command `roofnet train`, which trains whichever model a training file describes."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol

import typer

from roofnet.cli.shared import AsJson, Overwrite, print_json, print_table, progress_bar
from roofnet.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress
    from rich.table import Table


class _TrainingResult(Protocol):
    """The scores that any kind of training ends with."""

    def as_json(self) -> dict[str, object]:
        """Return the scores as `--json` prints them."""

    def as_table(self) -> "Table":
        """Return the scores as a table."""


def train(
    config: Annotated[Path, typer.Option(help="A TOML file that names the data, like those in configs/.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Overrides the file's output.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Train the network that names roof shapes, the classifier of a scene's points, or the wall network."""
    try:
        with progress_bar() as progress:
            scores = _train_by_kind(config, output, progress, resume=resume, overwrite=overwrite)
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}; install roofnet with its extra, as '.[train]'"
        ) from error
    if as_json:
        print_json(scores.as_json())
    else:
        print_table(scores.as_table())


def _train_by_kind(
    config: Path, output: Path | None, progress: "Progress", *, resume: bool, overwrite: bool
) -> _TrainingResult:
    """Run the training that the file's keys ask for. Each kind imports only the libraries that it needs."""
    from roofnet.io.files import read_text, reading

    with reading(config):
        keys = tomllib.loads(read_text(config))
    scores: _TrainingResult
    if "sites" in keys:
        from roofnet.training.classifier import train_classifier

        scores = train_classifier(config, output, progress, overwrite=overwrite)
    elif "mapped" in keys:
        from roofnet.training.walls import train_walls

        scores = train_walls(config, output, progress, overwrite=overwrite)
    else:
        from roofnet.training.run import train as train_roof_shapes

        scores = train_roof_shapes(config, output, progress, resume=resume, overwrite=overwrite)
    return scores
