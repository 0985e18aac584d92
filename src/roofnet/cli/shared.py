"""The options and the output that subcommands have in common."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from roofnet.model.units import UnitName
from roofnet.support.text import printable

# The options that several commands take, as the annotations that typer reads.
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON on standard output.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
Config = Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")]
Crs = Annotated[str | None, typer.Option(help="The points' system, as EPSG:28992. Overrides the files'.")]
InUnits = Annotated[UnitName | None, typer.Option(help="The points' units. Overrides the files'.")]

# Messages go to standard error as they are, so that standard output holds only results.
_messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    """Print a message on standard error, without any character that a terminal would obey."""
    _messages.print(printable(message))


def progress_bar() -> Progress:
    """Return a progress bar that shows only on a terminal, and vanishes when it is done."""
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    return Progress(*columns, console=_messages, transient=True, disable=not _messages.is_terminal)


def print_json(summary: Mapping[str, object]) -> None:
    """Print a summary as one line of JSON on standard output."""
    typer.echo(json.dumps(summary))


def print_table(table: Table) -> None:
    """Print a table on standard output, wide enough that no figure is ever cut short."""
    Console(markup=False, highlight=False, width=200).print(table)


def finite(value: float | None) -> float | None:
    """Return an option's value, or refuse it if it is nan or infinite. This is a callback for typer."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a finite number")
    return value
