"""`roofnet train`."""

from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.shared import AsJson, Overwrite, print_json, print_table, progress_bar
from roofnet.errors import InputError


def train(
    config: Annotated[Path, typer.Option(help="A TOML file that names the data, like those in configs/.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Overrides the file's output.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Train the network that names roof shapes, and export it for `reconstruct --model`."""
    try:
        from roofnet.training.run import train as run
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}; install roofnet with its extra, as '.[train]'"
        ) from error

    with progress_bar() as progress:
        scores = run(config, output, progress, resume=resume, overwrite=overwrite)
    if as_json:
        print_json(scores.as_json())
    else:
        print_table(scores.as_table())
