"""The command `roofnet demo`, which shows the whole way from a survey to a checked city model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roofnet.cli.reconstruct import reconstruct
from roofnet.cli.shared import Overwrite, say
from roofnet.cli.validate import validate

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# The side of the town's square, in metres.
_TOWN_WIDTH = 165.0
# The seed of the town and of its survey.
_TOWN_SEED = 0
# The town's coordinate system, which is ETRS89 in UTM zone 32 north.
_TOWN_CRS = "EPSG:25832"
# The easting, northing and height of the town's south-west corner, in metres.
_TOWN_CORNER = (560_000.0, 5_880_000.0, 70.0)


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")] = Path("demo"),
    overwrite: Overwrite = False,
) -> None:
    """Simulate the survey of a town, reconstruct it from that one unclassified tile, and check the result."""
    from roofnet.io.files import check_output

    tile = output / "town.laz"
    model = output / "city.gml"
    report = output / "report.html"
    check_output(tile, overwrite=overwrite)
    houses, sheds = _write_survey(tile)
    say(f"Wrote {tile}: {len(houses)} houses and {len(sheds)} sheds among trees, fences, cars and wires")
    reconstruct([tile], [model], terrain=True, texture="points", report=report, overwrite=overwrite)
    validate(model, strict=True)
    _compare_with_truth(model, houses, sheds)
    say(f"Open {report} in a browser to see the town")


def _write_survey(tile: Path) -> tuple[list["BaseGeometry"], list["BaseGeometry"]]:
    """Simulate the town on a hill, write its survey, and return the true outlines of houses and sheds."""
    import numpy as np
    from shapely.affinity import translate

    from roofnet.io.datasets.simulated import write_tile
    from roofnet.simulation.estates import VILLAGE, estate_town, lay_out_estate
    from roofnet.simulation.flight import survey_town
    from roofnet.simulation.looks import Plots, aerial_colours
    from roofnet.simulation.scanner import Survey
    from roofnet.simulation.town import BUILDING, Amounts

    random = np.random.default_rng(_TOWN_SEED)
    estate = lay_out_estate(VILLAGE, _TOWN_WIDTH, random)
    town = estate_town(estate, random, Amounts(sheds=8, cars=15, fences=6, poles=2, trees=50))
    returns = survey_town(town, Survey(density=12), random)
    plots = Plots(town)
    colours = aerial_colours(returns, town, plots, estate.streets, random)
    points = returns.points + _TOWN_CORNER
    points[:, 2] += plots.hill_at(returns.points)
    write_tile(returns._replace(points=points), tile, _TOWN_CRS, colours)
    plans = [translate(body.plan(), *_TOWN_CORNER[:2]) for body in town.bodies if body.code == BUILDING]
    return plans[: len(estate.houses)], plans[len(estate.houses) :]


def _compare_with_truth(model: Path, houses: list["BaseGeometry"], sheds: list["BaseGeometry"]) -> None:
    """Say how many of the true outlines a city model has found, and how many of its buildings are false."""
    import numpy as np
    import shapely

    from roofnet.io.citymodels.read import read_model

    truths = np.array(houses + sheds)[:, None]
    found = np.array([stored.building.footprint for stored in read_model(model)])
    shared_areas = shapely.area(truths & found)
    best_ious = (shared_areas / shapely.area(truths | found)).max(axis=1)
    for name, ious in (("houses", best_ious[: len(houses)]), ("sheds", best_ious[len(houses) :])):
        matched = ious[ious > 0.5]
        overlap = f", with a median IoU of {np.median(matched):.2f}" if len(matched) else ""
        say(f"{len(matched)} of the {len(ious)} {name} were found{overlap}")
    is_false = shared_areas.sum(axis=0) < shapely.area(found) / 2
    say(f"{is_false.sum()} of the {len(found)} buildings are neither")
