"""Writing what an update has found: the list of the verdicts, and the updated model."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.updating.run import BegunUpdate, Outcome
from roofnet.changes.change import Change
from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import WriteOptions
from roofnet.io.citymodels.write import check_format, check_target, files_of, write_models
from roofnet.io.updating.edits import Edits
from roofnet.io.updating.placement import Placement
from roofnet.io.updating.write import write_updated
from roofnet.model.building import Attribute, Building
from roofnet.model.face import Face
from roofnet.model.units import Units
from roofnet.settings import Settings

# The endings of the outputs that list the verdicts.
_LIST_ENDINGS = (".csv", ".gpkg")


def is_list(output: Path) -> bool:
    """Tell whether an output lists the verdicts, and is no model."""
    return output.suffix.lower() in _LIST_ENDINGS


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path], *, overwrite: bool) -> None:
    """Raise OutputError for an output that is an input, is named twice, or may not be replaced."""
    taken = {path.resolve() for path in inputs}
    for output in outputs:
        for path in files_of(output):
            if path.resolve() in taken:
                raise OutputError(f"{path}: is an input, which an update never writes to, or is named twice")
            taken.add(path.resolve())
            check_target(path, overwrite=overwrite)


def check_formats(outputs: Sequence[Path]) -> None:
    """Raise OutputError for an output whose ending names no format."""
    for output in outputs:
        check_format(output, Settings())


def write_outputs(
    begun: BegunUpdate, outputs: Sequence[Path], folder: Path, take: Callable[[Outcome], None]
) -> None:
    """Finish an update and write its outputs. Each outcome is given to `take`, and spooled under `folder`."""
    update = begun.update
    settings = update.survey.job.settings
    with tempfile.TemporaryFile(dir=folder) as spool:
        edits = Edits(spool, update.frame, begun.summary.lod_names)

        def rows() -> Iterator[Building]:
            for outcome in begun.outcomes():
                if outcome.key and outcome.change.action == "removed":
                    edits.removed.add(outcome.key)
                if outcome.building:
                    edits.put(outcome.key, begun.placement.to_model(outcome.building, begun.shift))
                take(outcome)
                yield _as_row(outcome.change, begun.placement)

        lists = [path for path in outputs if is_list(path)]
        notes = write_models(rows(), lists, settings, WriteOptions(keeps_all_levels=True))
        for output in outputs:
            if not is_list(output):
                notes += write_updated(update.model, output, edits, settings)
    for note in notes:
        begun.say(note)


def verdict_attributes(change: Change) -> dict[str, Attribute]:
    """Return a verdict as attributes, with its measures rounded to tenths."""
    values = {
        field.name: getattr(change, field.name) for field in fields(Change) if field.name != "footprint"
    }
    return {
        name: value if isinstance(value, str) else round(float(value), 1) for name, value in values.items()
    }


def floor_faces(footprint: BaseGeometry, units: Units) -> tuple[Face, ...]:
    """Return the polygons of a footprint as floors at height zero."""
    floors = []
    for plan in shapely.get_parts(shapely.orient_polygons(footprint, exterior_cw=True)):
        if isinstance(plan, shapely.Polygon) and plan:
            rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(plan)]
            corners = tuple(np.column_stack([ring, np.zeros(len(ring))]) for ring in rings)
            floors.append(Face("GroundSurface", corners, units))
    return tuple(floors)


def _as_row(change: Change, placement: Placement) -> Building:
    """Return a verdict as a building that is only a floor, which is what the writers of tables take."""
    crs = placement.model.crs if placement.model.crs else placement.survey.name
    floors = floor_faces(change.footprint, placement.model_units)
    return Building((), verdict_attributes(change), crs, lower_lods={"0": floors})
