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

AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON on standard output.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
Config = Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")]
Crs = Annotated[str | None, typer.Option(help="The points' system, as EPSG:28992. Overrides the files'.")]
InUnits = Annotated[UnitName | None, typer.Option(help="The points' units. Overrides the files'.")]

_messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    _messages.print(printable(message))


def progress_bar() -> Progress:
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    return Progress(*columns, console=_messages, transient=True, disable=not _messages.is_terminal)


def print_json(summary: Mapping[str, object]) -> None:
    typer.echo(json.dumps(summary))


def print_table(table: Table) -> None:
    # Wide enough that no figure is ever cut short.
    Console(markup=False, highlight=False, width=200).print(table)


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a finite number")
    return value
