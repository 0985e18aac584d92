"""`roofnet demo`."""

from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.evaluate import evaluate
from roofnet.cli.reconstruct import reconstruct
from roofnet.cli.shared import Overwrite, say
from roofnet.cli.simulate import simulate
from roofnet.cli.validate import validate

_STREET = ["gable", "hip", "gable", "pyramid", "flat", "gable", "hip", "shed"]


def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to fill.")] = Path("demo"),
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scanned street, reconstruct it, and check the result against the truth."""
    model, report = output / "city.gml", output / "report.html"
    simulate(output, count=24, shape=_STREET, density=12, overwrite=overwrite)
    reconstruct(
        [output / "points"], [model], mode="buildings", ground_height=0, report=report, overwrite=overwrite
    )
    validate(model, strict=True)
    evaluate(model, reference=output)
    say("Distances are in metres. Trees raise rmse, and porches corner_rmse: the true roofs leave them out")
    say(f"Open {report} in a browser to see the buildings")
