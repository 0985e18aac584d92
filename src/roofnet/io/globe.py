"""From map coordinates to the globe: metres east, north and up of an origin on the WGS 84 ellipsoid."""

import math
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.systems import CRS, parse, plan_transformer, title_of
from roofnet.model.units import Units

# WGS 84 as longitude and latitude.
_GEOGRAPHIC = "EPSG:4326"
# WGS 84 as longitude, latitude and ellipsoidal height.
_GEOGRAPHIC_3D = "EPSG:4979"
# WGS 84 as metres from the Earth's centre.
_GEOCENTRIC = "EPSG:4978"
# Heights in no named system are taken to be over the sea. These are EGM2008 and EGM96.
_WORLD_GEOIDS = ("EPSG:3855", "EPSG:5773")


class Globe:
    """A converter from one map system to a frame that touches the Earth at the first point placed.

    `geoid_height` is that of the heights' zero over the ellipsoid, in metres. Without it, PROJ is asked.
    A system or a point that is not on the Earth raises ValueError.
    """

    def __init__(self, crs: str, geoid_height: float | None) -> None:
        import pyproj

        self._crs = parse(crs)
        try:
            self._to_degrees = plan_transformer(crs, _GEOGRAPHIC)
        except pyproj.exceptions.ProjError as error:
            raise ValueError(f"{title_of(crs)} is not tied to the Earth") from error
        self._to_geocentric = pyproj.Transformer.from_crs(_GEOGRAPHIC_3D, _GEOCENTRIC, always_xy=True)
        self._given_geoid_height = geoid_height
        self._geoid = _geoid_model(self._crs)
        self._off_grid_count = 0
        self._last_geoid_height = 0.0
        self.frame: Floats | None = None
        """The 4 by 4 matrix from east, north and up to geocentric metres, at the first point placed."""

    def geocentric(self, points: Floats, units: Units) -> Floats:
        """Return one building's (n, 3) points as metres from the Earth's centre, for `place` to take."""
        return self._geocentric(points, points[:, 2] * units.up + self._geoid_height_at(*points[0, :2]))

    def place(
        self, points: Floats, units: Units, *, is_wide: bool = False, geocentric: Floats | None = None
    ) -> Floats:
        """Return one building's (n, 3) points, which are in `units`, as metres east, north and up in `frame`.

        A building is small enough to have one geoid height. What `is_wide`, as terrain is, has one a point.
        `geocentric` may come from another globe, which may have other grids. It is taken if its first point
        is this globe's too.
        """
        heights = points[:, 2] * units.up + self._geoid_height_at(*points[0, :2])
        if is_wide and self._geoid and self._given_geoid_height is None:
            own = self._geoid.transform(points[:, 0], points[:, 1], np.zeros(len(points)))[2]
            heights = np.where(np.isfinite(own), points[:, 2] * units.up + own, heights)
        longitude, latitude = self._to_degrees.transform(*points[0, :2].tolist())
        first = self._to_geocentric.transform(longitude, latitude, heights[0].item())
        if geocentric is None or geocentric[0].tolist() != list(first):
            geocentric = self._geocentric(points, heights)
        if self.frame is None:
            self.frame = _east_north_up(longitude, latitude, geocentric[0])
        origin = self.frame[:3, 3]
        axes = self.frame[:3, :3]
        return np.asarray((geocentric - origin) @ axes)

    def _geocentric(self, points: Floats, heights: Floats) -> Floats:
        """Return points in plan that have these ellipsoidal heights as metres from the Earth's centre."""
        longitudes, latitudes = self._to_degrees.transform(points[:, 0], points[:, 1])
        geocentric = np.column_stack(self._to_geocentric.transform(longitudes, latitudes, heights))
        if not np.isfinite(geocentric).all():
            raise ValueError(f"its coordinates are nowhere on Earth in {self._crs.name}")
        return geocentric

    def _geoid_height_at(self, x: float, y: float) -> float:
        """Return the geoid's height over the ellipsoid in metres. Off PROJ's grid, it is the last found."""
        if self._given_geoid_height is not None:
            return self._given_geoid_height
        height = self._geoid.transform(x, y, 0)[2] if self._geoid else math.nan
        if math.isfinite(height):
            self._last_geoid_height = height
        else:
            self._off_grid_count += 1
        return self._last_geoid_height

    def describe_heights(self) -> str:
        """Return a message that says what was done to make the heights ellipsoidal."""
        given = self._given_geoid_height
        if given is not None:
            return f"Heights were made ellipsoidal with the given geoid height of {given:g} m"
        if not self._geoid:
            return (
                f"Warning: PROJ has no geoid grid here for {self._crs.name}, so heights were taken as "
                "ellipsoidal, and the town may float or sink by tens of metres; --geoid-height mends that"
            )
        if self._off_grid_count:
            return (
                f"Warning: {self._off_grid_count} buildings lie off PROJ's geoid grid, and took the geoid "
                "height of the building before them, or else 0 m; --geoid-height gives one for all"
            )
        return f"Heights were made ellipsoidal by PROJ, from {self._geoid.source_crs.name}"


def _geoid_model(crs: CRS) -> Any:
    """Return a transformer to ellipsoidal heights, or None if this machine lacks the grid for one."""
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
    """Return the 4 by 4 matrix from east, north and up at a place, in degrees, to geocentric metres."""
    turn, tilt = np.radians([longitude, latitude])
    east = np.array([-math.sin(turn), math.cos(turn), 0])
    up = np.array([math.cos(turn) * math.cos(tilt), math.sin(turn) * math.cos(tilt), math.sin(tilt)])
    north = np.cross(up, east)
    return np.vstack([np.column_stack([east, north, up, origin]), (0, 0, 0, 1)])
