"""Bringing a city model and a survey into one coordinate system, and new buildings back into the model's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.changes.shift import Shift
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import face_attributes
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.crs import Frame, Georeference
from roofnet.io.points.tiles import open_tile
from roofnet.io.systems import is_true_to_scale, parse, plan_transformer, split
from roofnet.model.building import OUTPUT_DECIMALS, Building
from roofnet.model.face import Face
from roofnet.model.units import METRES, Units

# The survey's system is taken from the first of this many files that opens.
_FILES_TRIED = 5
# The attributes that are heights over the datum, in metres.
_HEIGHTS = ("ground_height", "eave_height", "ridge_height")


def survey_georeference(model: FileFrame, files: Sequence[Path], given: Georeference) -> Georeference:
    """Return how a survey is to be read so that it comes out in a model's system, if that is a true map.

    A survey that names no system is taken to be in the model's. What the user has `given` counts first.
    """
    if given.to_crs or not model.crs or not is_true_to_scale(split(parse(model.crs))[0]):
        return given
    reprojected = replace(given, to_crs=model.crs)
    for path in files[:_FILES_TRIED]:
        for georeference in (given, reprojected):
            try:
                name = open_tile(path, georeference).frame.name
            except InputError:
                continue
            if name is None:
                return replace(given, crs=model.crs)
            return georeference if _is_same_plan(name, model.crs) else reprojected
    return given


def _is_same_plan(first: str, second: str) -> bool:
    """Tell whether two named systems are the same in plan."""
    return bool(split(parse(first))[0] == split(parse(second))[0])


@dataclass(frozen=True)
class Placement:
    """How a model's coordinates, with east first, go over into those that a survey is read in."""

    model: FileFrame
    survey: Frame

    def check(self, path: Path) -> None:
        """Raise InputError if the model at `path` cannot be laid over the survey."""
        if self.model.is_in_degrees and not self.model.crs:
            raise InputError(f"{path}: is in degrees, and does not name its coordinate system")
        if self.model.is_in_degrees and not self.survey.name:
            raise InputError(f"{path}: is in degrees, and the survey names no system; give it with --crs")

    @property
    def model_units(self) -> Units:
        """Return the model's units. One that says nothing of them has the survey's."""
        is_silent = not self.model.crs and self.model.units == METRES
        return self.survey.units if is_silent else self.model.units

    def to_survey(self, building: Building) -> Building:
        """Return a building of the model in the survey's coordinates, with only its finest faces."""
        body, *parts = map(_finest, (building, *building.parts))
        if _is_coarser_copy(building):
            body = replace(body, lower_lods={})

        def place(face: Face) -> Face:
            return Face(face.kind, tuple(map(self._ring_to_survey, face.rings)), self.survey.units)

        return replace(body, parts=tuple(parts))._with_faces(place)

    def to_model(self, building: Building, shift: Shift) -> Building:
        """Return a building that lies on the survey in the model's coordinates, with the shift undone."""

        def place(face: Face) -> Face:
            rings = tuple(self._ring_to_model(ring, shift) for ring in face.rings)
            # Slopes and areas are taken first, since they cannot be told from degrees.
            return Face(face.kind, rings, self.model_units, face_attributes(face))

        return replace(_lowered(building, shift.up)._with_faces(place), crs=self.model.crs)

    def plan_to_model(self, plan: BaseGeometry, shift: Shift) -> BaseGeometry:
        """Return a plan that lies on the survey, in metres, in the model's coordinates."""

        def place(corners: Floats) -> Floats:
            ring = np.column_stack([corners / self.survey.units.across, np.zeros(len(corners))])
            return self._ring_to_model(ring, shift)[:, :2]

        return shapely.transform(plan, place)

    @cached_property
    def _systems(self) -> tuple[str, ...]:
        """Return the names of the model's and the survey's systems if they differ in plan, or else none."""
        if self.model.crs and self.survey.name and not _is_same_plan(self.model.crs, self.survey.name):
            return self.model.crs, self.survey.name
        return ()

    def _ring_to_survey(self, ring: Floats) -> Floats:
        """Return (n, 3) corners of the model in the survey's coordinates."""
        return _converted(ring, self._systems, self.model_units, self.survey.units)

    def _ring_to_model(self, ring: Floats, shift: Shift) -> Floats:
        """Return (n, 3) corners that lie on the survey in the model's coordinates."""
        unshifted = ring - shift_in(shift, self.survey.units)
        return _converted(unshifted, self._systems[::-1], self.survey.units, self.model_units)


def shift_in(shift: Shift, units: Units) -> Floats:
    """Return a shift in some units, rounded so that it keeps corners on the grid of the output."""
    return np.asarray(np.divide(shift, units.factors), float).round(OUTPUT_DECIMALS)


def _converted(ring: Floats, systems: tuple[str, ...], source: Units, target: Units) -> Floats:
    """Return (n, 3) corners in other units, or in plan from the first of two systems to the second."""
    if not systems and source == target:
        return ring
    converted: Floats = ring * np.divide(source.factors, target.factors)
    if systems:
        converted[:, 0], converted[:, 1] = plan_transformer(*systems).transform(ring[:, 0], ring[:, 1])
    return converted


def _lowered(building: Building, metres: float) -> Building:
    """Return a building, and its parts, with so much taken off the attributes that are heights."""
    heights = {
        name: round(float(building.attributes[name]) - metres, OUTPUT_DECIMALS)
        for name in _HEIGHTS
        if name in building.attributes
    }
    parts = tuple(_lowered(part, metres) for part in building.parts)
    return replace(building, attributes={**building.attributes, **heights}, parts=parts)


def _is_coarser_copy(building: Building) -> bool:
    """Tell whether a building's own faces only show at a lower level what its parts show at a higher."""
    if building.faces or not building.lower_lods:
        return False
    level = max(building.lower_lods)
    finer = tuple(part for part in building.parts if part.faces or max(part.lower_lods, default="") > level)
    if not finer:
        return False
    own = replace(building, parts=()).footprint
    return bool((own & Building((), {}, parts=finer).footprint).area > own.area / 2)


def _finest(part: Building) -> Building:
    """Return a building or part with its highest level alone, and with no attribute but its id."""
    lower_lods = {} if part.faces else {"1.2": part._finest_faces}
    installations = tuple(replace(installation, attributes={}) for installation in part.installations)
    return Building(part.faces, {"source_id": part.source_id}, None, installations, (), lower_lods)
