"""`roofnet demo`."""

from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.reconstruct import reconstruct
from roofnet.cli.shared import Overwrite, say
from roofnet.cli.validate import validate

_WIDTH, _SEED = 165.0, 0
_SHAPES = ["gable", "hip", "gable", "pyramid", "flat", "gable", "hip", "shed"]


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")] = Path("demo"),
    overwrite: Overwrite = False,
) -> None:
    """Simulate the survey of a town, reconstruct it from that one unclassified tile, and check the result."""
    import numpy as np
    import shapely

    from roofnet.io.citymodels.read import read_model
    from roofnet.io.datasets.simulated import write_tile
    from roofnet.io.files import check_output
    from roofnet.simulation.flight import survey_town
    from roofnet.simulation.layouts import body_of, suburb
    from roofnet.simulation.scanner import Survey
    from roofnet.simulation.town import town_of

    tile, model, report = output / "town.laz", output / "city.gml", output / "report.html"
    check_output(tile, overwrite=overwrite)
    random = np.random.default_rng(_SEED)
    houses = list(suburb(_SHAPES, _WIDTH, random))
    town = town_of([body_of(house) for house in houses], _WIDTH, random)
    write_tile(survey_town(town, Survey(density=12), random), tile)
    say(f"Wrote {tile}: {len(houses)} houses among sheds, trees, hedges, cars and wires")
    reconstruct([tile], [model], report=report, overwrite=overwrite)
    validate(model, strict=True)
    found = np.array([stored.building.footprint for stored in read_model(model)])
    plans = (house.plan() for house in houses)
    overlaps = np.array([max(shapely.area(found & plan) / shapely.area(found | plan)) for plan in plans])
    count, median = np.count_nonzero(overlaps > 0.5), np.median(overlaps)
    say(f"{count} of the {len(houses)} houses were found, with a median IoU of {median:.2f}")
    say(f"Open {report} in a browser to see the buildings")
