"""Private. The command line: one module a subcommand, each importing what it needs only when it runs."""

from roofnet.cli.app import main

__all__ = ["main"]
