"""`roofnet train`."""

import tomllib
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
    """Train the network that names roof shapes, or the classifier of a scene's points."""
    from roofnet.io.files import read_text, reading

    with reading(config):
        is_classifier = "sites" in tomllib.loads(read_text(config))
    try:
        with progress_bar() as progress:
            if is_classifier:
                from roofnet.training.classifier import train_classifier

                scores = train_classifier(config, output, progress, overwrite=overwrite)
            else:
                from roofnet.training.run import train as train_network

                scores = train_network(config, output, progress, resume=resume, overwrite=overwrite)
    except ModuleNotFoundError as error:
        raise InputError(
            f"training needs {error.name}; install roofnet with its extra, as '.[train]'"
        ) from error
    if as_json:
        print_json(scores.as_json())
    else:
        print_table(scores.as_table())
