"""The command `roofnet classify`."""

from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.shared import AsJson, Config, Crs, InUnits, Overwrite, print_json, progress_bar, say


def classify(
    tile: Annotated[Path, typer.Argument(help="A LAS or LAZ file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Ends in .las or .laz.")],
    crs: Crs = None,
    units: InUnits = None,
    config: Config = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Label a tile's points as ground, vegetation, building or other, and keep all else as it is."""
    from roofnet.io.config import read_settings
    from roofnet.io.crs import Georeference
    from roofnet.io.files import check_output
    from roofnet.io.points.classified import write_classified
    from roofnet.io.points.las import ENDINGS
    from roofnet.io.points.tiles import open_tile

    for path, hint in ((tile, "TILE"), (output, "--output")):
        if path.suffix.lower() not in ENDINGS:
            raise typer.BadParameter("must end in .las or .laz", param_hint=hint)
    check_output(output, overwrite=overwrite)
    wanted = Georeference(crs, units)
    wanted.check()
    opened = open_tile(tile, wanted)
    settings = read_settings(config, {})
    with progress_bar() as progress:
        counts = write_classified(opened, output, settings, progress.track)
    if as_json:
        print_json(counts)
    say(f"Wrote {output}: " + ", ".join(f"{count} {kind}" for kind, count in counts.items()))
