"""A fitted roof, cut back or carried out to an outline."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import cut
from roofnet.model.roof import Roof, roof_of_cells


def clip_roof(roof: Roof, outline: shapely.Polygon) -> Roof:
    """Return the roof with the same planes and with `outline` as its plan.

    Ridges and hips run on past the eaves until they cross the outline, and cut it into cells. A cell takes
    the face that lies on its side of the lines round it. With no such line, it takes the largest face.
    """
    faces = roof.cells
    # An edge between two faces is listed once for each, and this picks one of the two.
    is_inner = faces.others > faces.owners
    lines = _extended_edges(roof, outline.length)[is_inner]
    cells, sources = cut(outline, list(lines))

    # `sources` numbers the two sides of each line in turn, and then the outline's edges.
    face_by_side = np.column_stack([faces.owners[is_inner], faces.others[is_inner]]).ravel()
    on_lines = np.flatnonzero(sources < len(face_by_side))
    votes = np.tile(1e-9 * faces.areas, (len(cells), 1))
    np.add.at(votes, (cells.owners[on_lines], face_by_side[sources[on_lines]]), cells.lengths[on_lines])
    clipped = roof_of_cells(cells, votes.argmax(axis=1), roof.planes, roof.method)

    # Walls that were fitted with the roof belong to the eaves that it had.
    parameters = {name: value for name, value in roof.parameters.items() if not name.startswith("overhang")}
    return replace(roof, vertices=clipped.vertices, faces=clipped.faces, parameters=parameters, walls=None)


def _extended_edges(roof: Roof, reach: float) -> Floats:
    """Return both ends of each face's edges in plan. An end on the eaves is carried `reach` metres on."""
    faces = roof.cells
    extensions = np.zeros((len(roof.vertices), 1))
    extensions[faces.tails[faces.others < 0]] = reach
    directions = (faces.ends - faces.starts) / faces.lengths[:, None]
    starts = faces.starts - directions * extensions[faces.tails]
    ends = faces.ends + directions * extensions[faces.heads]
    return np.stack([starts, ends], axis=1)
