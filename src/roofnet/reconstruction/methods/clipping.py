"""A fitted roof, cut back or carried out to an outline."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.cells import cut
from roofnet.model.roof import Roof, roof_of_cells


def clip_roof(roof: Roof, outline: shapely.Polygon) -> Roof:
    """Ridges and hips run on past the eaves until they cross the outline."""
    roof_cells = roof.cells
    extensions, is_inner = np.zeros((len(roof.vertices), 1)), roof_cells.others > roof_cells.owners
    extensions[roof_cells.tails[roof_cells.others < 0]] = outline.length
    starts, ends = roof_cells.starts[is_inner], roof_cells.ends[is_inner]
    ahead = (ends - starts) / roof_cells.lengths[is_inner, None]
    lines = (
        starts - ahead * extensions[roof_cells.tails[is_inner]],
        ends + ahead * extensions[roof_cells.heads[is_inner]],
    )
    cells, sources = cut(outline, list(np.stack(lines, axis=1)))
    # A cell takes the face that lies on its side of the lines round it. With no such line, the largest.
    sides = np.column_stack([roof_cells.owners[is_inner], roof_cells.others[is_inner]]).ravel()
    claims, rows = np.tile(1e-9 * roof_cells.areas, (len(cells), 1)), np.flatnonzero(sources < len(sides))
    np.add.at(claims, (cells.owners[rows], sides[sources[rows]]), cells.lengths[rows])
    covered = roof_of_cells(cells, claims.argmax(axis=1), roof.planes, roof.method)
    # Walls that were fitted with it belong to the eaves that it had.
    parameters = {name: value for name, value in roof.parameters.items() if not name.startswith("overhang")}
    return replace(roof, vertices=covered.vertices, faces=covered.faces, parameters=parameters, walls=None)
