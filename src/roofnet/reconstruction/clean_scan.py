"""A scan once it has been cleaned and put in metres, from which the cloud of any outline can be prepared."""

from dataclasses import dataclass, replace
from typing import Self

import shapely

from roofnet.geometry.arrays import Floats
from roofnet.model.cloud import BuildingCloud, Ground, Scan
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.preprocess.surface_models import restore_surface
from roofnet.settings import Settings


@dataclass(frozen=True, eq=False)
class CleanScan:
    """The usable points of one building and its ground, in world coordinates and in metres."""

    source: Scan
    """The scan as it was read, in its own units."""
    points: Floats
    ground: Ground | None
    """The ground, if it is known from elsewhere. If not, it is sought among the points."""
    settings: Settings

    @classmethod
    def of(cls, scan: Scan, ground: Ground | None, settings: Settings) -> Self:
        """Clean a scan, and convert it and the height of its ground from the scan's units to metres."""
        points = clean_points(scan.points * scan.units.factors)
        points = restore_surface(points, scan.surroundings)
        if ground:
            ground = replace(ground, height=ground.height * scan.units.up)
        return cls(scan, points, ground, settings)

    def cloud_within(self, footprint: shapely.Polygon | None) -> BuildingCloud:
        """Prepare the cloud of one footprint, given in world metres, or of all the points if it is None."""
        return prepare(self.points, self.ground, self.settings, footprint, self.source.surroundings)
