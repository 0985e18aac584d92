"""What every writer needs to know of the buildings that have passed through it."""

import re
import unicodedata
from collections import Counter

import numpy as np

from roofnet.arrays import Floats
from roofnet.building import GRID_DECIMALS, Attribute, Building, Face
from roofnet.errors import InputError

# XML cannot hold these even escaped. File names can.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Catalogue:
    """Hands out ids, and gathers the extent and the coordinate system."""

    def __init__(self) -> None:
        self.crs: str | None = None
        self.extent: Floats | None = None
        self._uses: Counter[str] = Counter()

    def enter(self, building: Building) -> str:
        """A unique, legal XML id. It has no dot, so that the ids of its parts can have one."""
        if building.crs and self.crs and building.crs != self.crs:
            raise InputError(f"{building.source_id}: is in {building.crs}, but the model in {self.crs}")
        self.crs = self.crs or building.crs
        if rings := [face.rings[0] for face in all_faces(building)]:
            points = np.concatenate(rings if self.extent is None else [self.extent, *rings])
            self.extent = np.array([points.min(axis=0), points.max(axis=0)])
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", building.source_id))
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", plain)
        name = stem = stem if re.match("[A-Za-z_]", stem) else f"b{stem}"
        while self._uses[name]:
            self._uses[stem] += 1
            name = f"{stem}-{self._uses[stem]}"
        self._uses[name] += 1
        return name


def all_faces(building: Building) -> list[Face]:
    """With those of its parts and installations."""
    parts = building, *building.parts
    installed = [face for part in parts for own in part.installations for face in own.faces]
    return [face for part in parts for face in part.faces] + installed


def writable(value: Attribute) -> Attribute:
    return _UNWRITABLE.sub("\ufffd", value) if isinstance(value, str) else value


def measured_height(building: Building) -> float:
    heights = np.concatenate([face.rings[0][:, 2] for face in building.faces])
    return round(float(heights.max() - heights.min()), GRID_DECIMALS)


def face_attributes(face: Face) -> dict[str, Attribute]:
    if face.kind != "RoofSurface":
        return {}
    measures = {"slope": face.slope, "azimuth": face.azimuth, "area": face.area}
    return {name: round(value, 2) for name, value in measures.items() if value is not None}
