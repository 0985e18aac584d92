"""The result: a solid of semantic faces, with flat attributes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.model.cloud import as_points
from roofnet.model.face import Attribute as Attribute
from roofnet.model.face import Face
from roofnet.model.footprint import footprint_of
from roofnet.model.plotting import figure_of
from roofnet.model.shapes import ROOF_TYPE_CODES, shape_of_code
from roofnet.model.units import METRES, Units

InstallationKind = Literal[
    "gable_dormer",
    "hipped_dormer",
    "shed_dormer",
    "flat_dormer",
    "square_chimney",
    "round_chimney",
    "roof_unit",
    "other",
]

# Output coordinates have this many decimals: they are whole millimetres, or thousandths of a foot.
OUTPUT_DECIMALS = 3
# The step between output coordinates, in their own unit.
OUTPUT_PRECISION = 10.0**-OUTPUT_DECIMALS

# The names of the numbers that roofnet gives a building whichever way its roof was built.
MEASURES = re.compile(
    r"(ground|eave|ridge)_height|measuredHeight|roofType|volume|overhang|floor_offset|lowest_wall|parts_failed"
    r"|(missed|unsupported|over_ground|cut|shared_wall)_area|fit_(rmse|share)|point_(count|density)"
    r"|points_dropped|network_confidence|footprint_.*|.*_error"
)


@dataclass(frozen=True, eq=False)
class Installation:
    """A dormer, chimney or roof unit: a closed solid, whose closure surfaces lie on the building.

    Attributes
    ----------
    kind : str
        One of "gable_dormer", "hipped_dormer", "shed_dormer", "flat_dormer", "square_chimney",
        "round_chimney", "roof_unit" and "other".
    faces : tuple of Face
        The faces of its solid, in the building's coordinates.
    attributes : mapping
        Its measures by name, in metres and degrees.
    function : str
        Its code in the SIG3D list of the functions of building installations.

    Examples
    --------
    A flat roof has a box of 3 by 3 m on it.

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform(0, 16, (2, 4000))
    >>> z = np.where((abs(x - 8) < 1.5) & (abs(y - 8) < 1.5), 7.2, 6.0)
    >>> building = roofnet.reconstruct(np.column_stack([x, y, z]), ground_height=0)
    >>> [(found.kind, found.function) for found in building.installations]
    [('roof_unit', '1070')]
    """

    kind: InstallationKind
    faces: tuple[Face, ...]
    attributes: Mapping[str, Attribute]

    @property
    def function(self) -> str:
        """Return the SIG3D function code: "1030" for a chimney, and "1070" for anything else.

        One that was read from another program's file keeps the code that it has there.
        """
        if "function" in self.attributes:
            return str(self.attributes["function"])
        return "1030" if self.kind.endswith("chimney") else "1070"


@dataclass(frozen=True, eq=False)
class Building:
    """A closed solid in the input's coordinates. One that failed has no faces, and a `reason` attribute.

    It has a `__geo_interface__`, so that shapely and GeoPandas can read its footprint.

    Attributes
    ----------
    faces : tuple of Face
        The roof faces, walls and floor of its solid.
    attributes : mapping
        Its measures and the record of its fit, by name, in metres and degrees.
    crs : str or None
        The name of its coordinate reference system, if that is known.
    installations : tuple of Installation
        Its dormers, chimneys and roof units.
    parts : tuple of Building
        One more solid for each further piece of a footprint that is in several.
    lower_lods : mapping of str to tuple of Face
        Its faces at the levels "0", "1.2" and "1.3", and "2.2" beside "2.3", if they were asked for.
    lod : str
        The level of detail of `faces` and `installations`. At "2.3", the roof may overhang the walls.
        It is "3" or "4" for a building from a file that has that level and no LoD2.
    source_id : str
        The name that it has in the input.
    status : str
        One of "ok", "poor_fit", "fallback" and "failed".
    roof_type : str or None
        The SIG3D code of the main roof's shape, or None if the shape is not known.
    parameters : dict of str to float
        The parameters of the primitive or template that was fitted, in metres and degrees.
    footprint : shapely.Polygon or shapely.MultiPolygon
        Its floor in plan, with those of its parts.

    Examples
    --------
    A gable roof of 12 by 8 m has its ridge at a height of 8 m.

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((0, 0), (12, 8), (1500, 2)).T
    >>> points = np.column_stack([x, y, 8 - 0.75 * abs(y - 4)])
    >>> building = roofnet.reconstruct(points, ground_height=0)
    >>> building.status, building.attributes["roof_shape"], building.roof_type
    ('ok', 'gable', '1030')
    >>> [round(face.slope) for face in building.faces if face.kind == "RoofSurface"]
    [37, 37]
    """

    faces: tuple[Face, ...]
    attributes: Mapping[str, Attribute]
    crs: str | None = None
    installations: tuple[Installation, ...] = ()
    parts: tuple["Building", ...] = ()
    lower_lods: Mapping[str, tuple[Face, ...]] = field(default_factory=dict)
    lod: str = "2.2"
    _other_lods: Mapping[str, tuple[Face, ...]] = field(default_factory=dict)
    """The faces of a file's further levels, such as LoD3 beside LoD2, by the file's names for them."""
    _terrain_curves: tuple[Floats, ...] = ()
    """The closed (n, 3) lines along which its walls meet the terrain, if that was made."""

    @classmethod
    def _failed(cls, source_id: str, reason: str) -> Self:
        """Return a building without geometry, which records why it could not be reconstructed."""
        return cls((), {"source_id": source_id, "status": "failed", "reason": reason})

    @property
    def source_id(self) -> str:
        """Return the name that the building has in the input."""
        return str(self.attributes["source_id"])

    @property
    def status(self) -> str:
        """Return how the reconstruction went: "ok", "poor_fit", "fallback" or "failed"."""
        return str(self.attributes["status"])

    @property
    def roof_type(self) -> str | None:
        """Return the SIG3D code of the main roof's shape, or None if the shape is not known."""
        shape = self.attributes.get("roof_shape")
        if not shape:
            # Another program's file has only a code, which may be from another list.
            shape = shape_of_code(str(self.attributes.get("roofType")))
        return ROOF_TYPE_CODES.get(str(shape))

    @property
    def parameters(self) -> dict[str, float]:
        """Return the parameters of the primitive or template that was fitted, in metres and degrees.

        Other methods have none.
        """
        was_fitted = "primitive" in self.attributes or "template" in self.attributes
        if not was_fitted or "orientation" not in self.attributes:
            return {}
        numbers = {name: value for name, value in self.attributes.items() if not isinstance(value, str)}
        candidates = {name: value for name, value in numbers.items() if not MEASURES.fullmatch(name)}
        # Each parameter has a standard error, except in a model of the first release.
        if "orientation_error" in numbers:
            return {name: value for name, value in candidates.items() if f"{name}_error" in numbers}
        return candidates

    @property
    def footprint(self) -> BaseGeometry:
        """Return the floor in plan, with those of the parts, as a valid polygon or multipolygon.

        For a part without a floor, it is the ground that its faces cover. It is empty if the building failed.
        """
        return footprint_of([part._finest_faces for part in (self, *self.parts)])

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """Return a GeoJSON feature of the footprint, in the building's own coordinates."""
        footprint = self.footprint
        geometry = None if footprint.is_empty else footprint.__geo_interface__
        return {
            "type": "Feature",
            "id": self.source_id,
            "geometry": geometry,
            "properties": dict(self.attributes),
        }

    @property
    def _finest_faces(self) -> tuple[Face, ...]:
        """Return the faces of its highest level. One that was read from a file may have only lower levels."""
        if self.faces:
            return self.faces
        if self.lower_lods:
            return self.lower_lods[max(self.lower_lods)]
        return ()

    @property
    def _units(self) -> Units:
        """Return the units of its coordinates, which are taken for metres if it has no faces."""
        faces = self._finest_faces
        if not faces:
            faces = tuple(self._all_faces)
        return faces[0]._units if faces else METRES

    @property
    def _all_faces(self) -> list[Face]:
        """Return its faces and those of its parts, followed by those of all their installations."""
        parts = (self, *self.parts)
        faces = [face for part in parts for face in part._finest_faces]
        for part in parts:
            for installation in part.installations:
                faces.extend(installation.faces)
        return faces

    def _with_faces(self, change: Callable[[Face], Face]) -> Self:
        """Return it with each face changed, at every level and in its parts and installations too."""
        return replace(
            self,
            faces=tuple(map(change, self.faces)),
            installations=tuple(
                replace(body, faces=tuple(map(change, body.faces))) for body in self.installations
            ),
            parts=tuple(part._with_faces(change) for part in self.parts),
            lower_lods={lod: tuple(map(change, faces)) for lod, faces in self.lower_lods.items()},
            _other_lods={lod: tuple(map(change, faces)) for lod, faces in self._other_lods.items()},
        )

    def _without_textures(self) -> Self:
        """Return it with plain faces, so that whoever keeps it does not keep a whole atlas."""
        if not any(face._texture for face in self._all_faces):
            return self
        return self._with_faces(lambda face: replace(face, _texture=None))

    def plot(self, points: ArrayLike | None = None) -> Any:
        """Draw the building with plotly, which must be installed. A notebook shows the figure in 3D.

        Parameters
        ----------
        points : array_like or laspy data, optional
            Points to draw with it, in the building's coordinates. Each row begins with x, y and z.

        Returns
        -------
        plotly.graph_objects.Figure
            A figure with one trace for each kind of surface, and one for the points.

        Examples
        --------
        >>> import numpy as np
        >>> import roofnet
        >>> x, y = np.random.default_rng(0).uniform(0, 10, (2, 1000))
        >>> points = np.column_stack([x, y, 5 + 0.2 * x])
        >>> figure = roofnet.reconstruct(points, ground_height=0).plot(points)
        >>> sorted(trace.name for trace in figure.data)
        ['GroundSurface', 'RoofSurface', 'WallSurface', 'points']
        """
        coordinates = None if points is None else as_points(points)
        return figure_of([(self.source_id, self._all_faces)], self.source_id, coordinates)
