"""The `roofnet` command, with its subcommands."""

import atexit
import gc
import os
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from roofnet.cli.classify import classify
from roofnet.cli.compile import compile_kernels
from roofnet.cli.config import config
from roofnet.cli.demo import demo
from roofnet.cli.evaluate import evaluate
from roofnet.cli.reconstruct import reconstruct
from roofnet.cli.shared import say
from roofnet.cli.simulate import simulate
from roofnet.cli.train import train
from roofnet.cli.update import update
from roofnet.cli.validate import validate
from roofnet.cli.view import view
from roofnet.errors import RoofnetError
from roofnet.support.memory import OUT_OF_MEMORY, is_out_of_memory
from roofnet.support.text import printable
from roofnet.version import VERSION


class _Commands(TyperGroup):
    """The group of subcommands, whose errors of usage are safe to print."""

    def invoke(self, ctx: Any) -> Any:
        """Run a subcommand, and clean an error's message, which typer prints with the user's own words."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            message = getattr(error, "message", None)
            if isinstance(message, str):
                vars(error)["message"] = printable(message)
            raise


app = typer.Typer(cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _command in (reconstruct, update, view, evaluate, validate, classify, train, config, simulate, demo):
    app.command()(_command)
app.command("compile")(compile_kernels)


def _print_version(wanted: bool) -> None:
    """Print the version and end the program, if `--version` was given."""
    if wanted:
        typer.echo(f"roofnet {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn airborne lidar into valid, semantic LoD2 buildings."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with these arguments, or with the process's. An error ends it with one line."""
    # Our matrices are tiny; threads for them would only fight the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects die young and alone, and a full collection walks all of numba's.
    gc.set_threshold(100_000)
    # Python would walk them once more as it exits, which is a fifth of the time that one house takes.
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="roofnet")
    except RoofnetError as error:
        say(f"Error: {error}")
        raise SystemExit(1) from None
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        say(f"Error: {OUT_OF_MEMORY}")
        raise SystemExit(1) from None
