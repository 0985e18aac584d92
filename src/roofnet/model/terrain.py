"""A piece of the terrain, as a TIN."""

from dataclasses import dataclass

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.texture import Texture
from roofnet.model.units import METRES, Units


@dataclass(frozen=True, eq=False)
class TerrainPatch:
    """The ground of one square of 200 m, as triangles. Patches side by side share their edges' vertices.

    Attributes
    ----------
    source_id : str
        Its name, which gives the square's south-west corner in metres.
    vertices : numpy.ndarray
        The (n, 3) vertices, in the buildings' coordinates.
    triangles : numpy.ndarray
        The (t, 3) rows of each triangle's vertices, counter-clockwise seen from above.
    crs : str or None
        The name of its coordinate reference system, if that is known.

    Examples
    --------
    >>> import numpy as np
    >>> import roofnet
    >>> vertices = np.array([[0.0, 0, 1], [20, 0, 1], [20, 20, 3], [0, 20, 3]])
    >>> slope = roofnet.TerrainPatch("slope", vertices, np.array([[0, 1, 2], [0, 2, 3]]))
    >>> roofnet.write([slope], "slope.gml")
    """

    source_id: str
    vertices: Floats
    triangles: Ints
    crs: str | None = None
    _units: Units = METRES
    _texture: Texture | None = None
    """Its colours, with coordinates for each vertex."""
