"""From map coordinates to the globe: metres east, north and up of an origin on the WGS 84 ellipsoid."""

import math
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.systems import CRS, parse, plan_transformer, title_of
from roofnet.model.units import Units

_GEOGRAPHIC, _GEOGRAPHIC_3D, _GEOCENTRIC = "EPSG:4326", "EPSG:4979", "EPSG:4978"
# Heights in no named system are taken to be over the sea. These are EGM2008 and EGM96.
_WORLD_GEOIDS = "EPSG:3855", "EPSG:5773"


class Globe:
    """Raises ValueError for a system or a point that is not on the Earth.

    `geoid_height` is that of the heights' zero over the ellipsoid, in metres. Without it, PROJ is asked.
    """

    def __init__(self, crs: str, geoid_height: float | None) -> None:
        import pyproj

        try:
            self._crs, self._to_degrees = parse(crs), plan_transformer(crs, _GEOGRAPHIC)
        except pyproj.exceptions.ProjError as error:
            raise ValueError(f"{title_of(crs)} is not tied to the Earth") from error
        self._to_geocentric = pyproj.Transformer.from_crs(_GEOGRAPHIC_3D, _GEOCENTRIC, always_xy=True)
        self._geoid_height, self._geoid = geoid_height, _geoid_model(self._crs)
        self._off_grid = 0
        self._last_separation = 0.0
        self.frame: Floats | None = None
        """The 4 by 4 matrix from east, north and up to geocentric metres, at the first point placed."""

    def place(self, points: Floats, units: Units) -> Floats:
        """The (n, 3) points of one building, which is small enough to have one geoid height."""
        longitudes, latitudes = self._to_degrees.transform(points[:, 0], points[:, 1])
        heights = points[:, 2] * units.up + self._separation(*points[0, :2])
        geocentric = np.column_stack(self._to_geocentric.transform(longitudes, latitudes, heights))
        if not np.isfinite(geocentric).all():
            raise ValueError(f"its coordinates are nowhere on Earth in {self._crs.name}")
        if self.frame is None:
            self.frame = _east_north_up(longitudes[0], latitudes[0], geocentric[0])
        return np.asarray((geocentric - self.frame[:3, 3]) @ self.frame[:3, :3])

    def _separation(self, x: float, y: float) -> float:
        if self._geoid_height is not None:
            return self._geoid_height
        if self._geoid and math.isfinite(separation := self._geoid.transform(x, y, 0)[2]):
            self._last_separation = separation
        else:
            self._off_grid += 1
        return self._last_separation

    def describe_heights(self) -> str:
        """What was done to make the heights ellipsoidal."""
        if self._geoid_height is not None:
            return f"Heights were made ellipsoidal with the given geoid height of {self._geoid_height:g} m"
        if not self._geoid:
            return (
                f"Warning: PROJ has no geoid grid here for {self._crs.name}, so heights were taken as "
                "ellipsoidal, and the town may float or sink by tens of metres; --geoid-height mends that"
            )
        if self._off_grid:
            return (
                f"Warning: {self._off_grid} buildings lie off PROJ's geoid grid, and took the geoid height "
                "of the building before them, or else 0 m; --geoid-height gives one for all"
            )
        return f"Heights were made ellipsoidal by PROJ, from {self._geoid.source_crs.name}"


def _geoid_model(crs: CRS) -> Any:
    """A transformer to ellipsoidal heights, or None if this machine lacks the grid for one."""
    import pyproj

    sources = [crs]
    if len(crs.axis_info) < 3:
        geoids = map(pyproj.CRS, _WORLD_GEOIDS)
        sources = [pyproj.crs.CompoundCRS(f"{crs.name} + {geoid.name}", [crs, geoid]) for geoid in geoids]
    for source in sources:
        try:
            return pyproj.Transformer.from_crs(source, _GEOGRAPHIC_3D, always_xy=True, allow_ballpark=False)
        except pyproj.exceptions.ProjError:
            continue
    return None


def _east_north_up(longitude: float, latitude: float, origin: Floats) -> Floats:
    turn, tilt = np.radians([longitude, latitude])
    east = np.array([-math.sin(turn), math.cos(turn), 0])
    up = np.array([math.cos(turn) * math.cos(tilt), math.sin(turn) * math.cos(tilt), math.sin(tilt)])
    return np.vstack([np.column_stack([east, np.cross(up, east), up, origin]), (0, 0, 0, 1)])
