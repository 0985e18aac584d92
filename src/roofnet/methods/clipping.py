"""A fitted roof carried out to a footprint."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.cells import cut
from roofnet.model.roof import Roof
from roofnet.regularise.repair import roof_of_cells


def over_footprint(roof: Roof, footprint: shapely.Polygon) -> Roof:
    """Ridges and hips run on past the eaves until they cross the footprint."""
    own = roof.cells
    on_the_rim, is_inner = np.zeros((len(roof.vertices), 1)), own.others > own.owners
    on_the_rim[own.tails[own.others < 0]] = footprint.length
    starts, ends = own.starts[is_inner], own.ends[is_inner]
    ahead = (ends - starts) / own.lengths[is_inner, None]
    lines = starts - ahead * on_the_rim[own.tails[is_inner]], ends + ahead * on_the_rim[own.heads[is_inner]]
    cells, sources = cut(footprint, list(np.stack(lines, axis=1)))
    # A cell takes the face that lies on its side of the lines round it. With no such line, the largest.
    sides = np.column_stack([own.owners[is_inner], own.others[is_inner]]).ravel()
    claims, rows = np.tile(1e-9 * own.areas, (len(cells), 1)), np.flatnonzero(sources < len(sides))
    np.add.at(claims, (cells.owners[rows], sides[sources[rows]]), cells.lengths[rows])
    covered = roof_of_cells(cells, claims.argmax(axis=1), roof.planes, roof.method)
    return replace(roof, vertices=covered.vertices, faces=covered.faces)
