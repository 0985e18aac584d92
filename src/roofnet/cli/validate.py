"""The command `roofnet validate`, which checks the solids of any city model."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.shared import AsJson, print_json, progress_bar, say
from roofnet.errors import InputError
from roofnet.support.text import printable


def validate(
    model: Annotated[
        Path, typer.Argument(help="CityGML, CityJSON, CityJSONSeq, OBJ, or a folder of OBJ files.")
    ],
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a solid is invalid or unreadable.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the validity of a model's solids, and report val3dity's error codes."""
    from roofnet.io.citymodels.read import read_model
    from roofnet.reconstruction.solid.validity import ERRORS
    from roofnet.reconstruction.solid.verdict import stored_errors

    counts = Counter(buildings=0, valid=0, invalid=0, without_solid=0)
    faults: dict[str, list[int]] = {}
    is_whole = True
    with progress_bar() as progress:
        for building in progress.track(read_model(model), description="Validating"):
            if building.fault:
                is_whole = False
                say(f"Warning: {model}: {building.source_id}: {building.fault}")
            codes = set(stored_errors(building.shells))
            counts["buildings"] += 1
            if codes:
                counts["invalid"] += 1
                # Several buildings may have one id.
                earlier_codes = faults.get(building.source_id, [])
                faults[building.source_id] = sorted(codes.union(earlier_codes))
            elif building.shells:
                counts["valid"] += 1
            else:
                counts["without_solid"] += 1
    if not counts["buildings"]:
        raise InputError(f"{model}: holds no building")
    if as_json:
        print_json({**counts, "errors": faults})
    else:
        for name, errors in faults.items():
            typer.echo(printable(f"{name}: " + "; ".join(f"{code} {ERRORS[code]}" for code in errors)))
    summary = "{buildings} buildings: {valid} valid, {invalid} invalid, {without_solid} without a solid"
    say(summary.format(**counts))
    if strict and (faults or not is_whole):
        raise typer.Exit(1)
