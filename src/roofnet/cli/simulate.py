"""The command `roofnet simulate`, which writes a set of made-up houses."""

from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.shared import Overwrite, finite, progress_bar, say
from roofnet.model.shapes import SHAPES


def simulate(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")],
    count: Annotated[int, typer.Option(min=1, help="The number of houses.")] = 36,
    shape: Annotated[
        list[str] | None, typer.Option(help=f"Repeat it for several. Default: {', '.join(SHAPES)}.")
    ] = None,
    density: Annotated[
        float | None,
        typer.Option(min=0.1, max=500, callback=finite, help="Points a square metre. Default: from 1 to 50."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same street.")] = 0,
    drone: Annotated[bool, typer.Option("--drone", help="Photogrammetry with facades, not lidar.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Scan a made-up street: each house's points, its true roof and its label."""
    from roofnet.io.datasets.simulated import write_set
    from roofnet.simulation.street import street

    shapes = shape if shape else SHAPES
    if unknown := set(shapes) - set(SHAPES):
        raise typer.BadParameter(f"{min(unknown)} is not among {', '.join(SHAPES)}", param_hint="--shape")
    with progress_bar() as progress:
        houses = street(count, shapes, seed, density, by_drone=drone)
        write_set(progress.track(houses, count, description="Scanning"), output, overwrite=overwrite)
    say(f"Wrote {count} simulated houses to {output}")
