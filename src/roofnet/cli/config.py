"""The command `roofnet config`."""

import typer


def config() -> None:
    """Print a settings file with every default, and what each setting means."""
    from roofnet.io.config import default_file

    typer.echo(default_file(), nl=False)
