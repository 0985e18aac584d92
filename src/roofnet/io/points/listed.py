"""What the listings of point files, EPT and VPC, have in common: a system for a file, and a wanted region."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Declared, Georeference
from roofnet.io.systems import transform_corners
from roofnet.model.units import METRES_IN

# Before Python 3.12, only the class for this system's paths can be a base.
if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())


class ListedPath(_SystemPath):
    """A path that remembers the system which a listing gives its file. It equals the plain path."""

    system: str | None = None

    @classmethod
    def of(cls, path: Path, system: str | None) -> Self:
        """Return a path with a system, which is any text that pyproj reads."""
        listed = cls(path)
        listed.system = system
        return listed

    def absolute(self) -> Self:
        """Return the absolute path, with the same system."""
        return self.of(Path(self).absolute(), self.system)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (Path(self), self.system)


def with_listed_system(declared: Declared, path: Path | None) -> Declared:
    """Return what a file declares, with the system from its listing if it names none itself."""
    if isinstance(path, ListedPath) and not declared.definition:
        return replace(declared, definition=path.system)
    return declared


@dataclass(frozen=True)
class Region:
    """The part of a survey that a run needs, by which a listing passes over files without opening them."""

    box: tuple[float, float, float, float]
    """The west, south, east and north of what is wanted, in the coordinates that the points come out in."""
    margin: float
    """The metres round the box that are needed too."""
    wanted: Georeference

    def corners_in_file(self, system: str | None) -> Floats | None:
        """Return the region's south-west and north-east corners in the coordinates of a file in `system`.

        Return None if that cannot be told without opening the file.
        """
        try:
            frame = self.wanted.frame(Declared(system))
        except ValueError:
            return None
        # A file whose system is not known yet may turn out to be in feet.
        unit = frame.units.across if frame.name else METRES_IN["ft"]
        return frame.corners_in_file(self._corners(unit))

    def corners_in_degrees(self, system: str | None) -> Floats | None:
        """Return the corners as longitude and latitude, for a file in `system`, or None if unsure."""
        # The user names a system where the files' own is wrong, and then so are the degrees made from it.
        if self.wanted.crs or self.wanted.units:
            return None
        try:
            frame = self.wanted.frame(Declared(system))
        except ValueError:
            return None
        if not frame.name:
            return None
        return transform_corners(self._corners(frame.units.across), frame.name, "EPSG:4326")

    def _corners(self, unit: float) -> Floats:
        """Return the corners of the box with its margin, for coordinates in a unit of so many metres."""
        return np.reshape(self.box, (2, 2)) + np.array([[-1], [1]]) * self.margin / unit


def reaches(low: Floats, high: Floats, corners: Floats | None) -> bool:
    """Tell whether the box from `low` to `high` meets the one between two corners. None is everywhere."""
    return corners is None or not ((low[:2] > corners[1]) | (high[:2] < corners[0])).any()
