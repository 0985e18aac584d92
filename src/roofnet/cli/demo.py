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
    from roofnet.simulation.town import BUILDING, Amounts, town_of

    tile, model, report = output / "town.laz", output / "city.gml", output / "report.html"
    check_output(tile, overwrite=overwrite)
    random = np.random.default_rng(_SEED)
    houses = list(suburb(_SHAPES, _WIDTH, random))
    amounts = Amounts(sheds=8, cars=15, fences=30, poles=2, trees=40)
    town = town_of([body_of(house) for house in houses], _WIDTH, random, amounts)
    truths = np.array([body.plan() for body in town.bodies if body.code == BUILDING])
    write_tile(survey_town(town, Survey(density=12), random), tile)
    sheds = len(truths) - len(houses)
    say(f"Wrote {tile}: {len(houses)} houses and {sheds} sheds among trees, hedges, cars and wires")
    reconstruct([tile], [model], report=report, overwrite=overwrite)
    validate(model, strict=True)
    found = np.array([stored.building.footprint for stored in read_model(model)])
    shared = shapely.area(truths[:, None] & found)
    overlaps = (shared / shapely.area(truths[:, None] | found)).max(axis=1)
    for name, part in (("houses", overlaps[: len(houses)]), ("sheds", overlaps[len(houses) :])):
        count, median = np.count_nonzero(part > 0.5), np.median(part)
        say(f"{count} of the {len(part)} {name} were found, with a median IoU of {median:.2f}")
    say(f"{(shared.sum(axis=0) < shapely.area(found) / 2).sum()} of the {len(found)} buildings are neither")
    say(f"Open {report} in a browser to see the buildings")
