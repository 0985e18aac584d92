"""A fitted roof carried out to a footprint."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.cells import cut
from roofnet.methods.tidying import roof_of_cells
from roofnet.roof import Roof


def over_footprint(roof: Roof, footprint: shapely.Polygon) -> Roof:
    """Ridges and hips run on past the eaves until they cross the footprint."""
    owners = roof.owners
    on_the_rim = {a for a, b in owners if (b, a) not in owners}
    lines = []
    for a, b in (edge for edge in owners if edge[0] < edge[1] and edge[::-1] in owners):
        start, end = roof.vertices[[a, b]]
        run_on = (end - start) * footprint.length / np.linalg.norm(end - start)
        lines.append(np.array([start - run_on * (a in on_the_rim), end + run_on * (b in on_the_rim)]))
    cells, plans = cut(footprint, lines), roof.plans
    # A cell takes the face that covers most of it, or else the nearest.
    own, faces = shapely.STRtree(plans).query(cells.polygons, "intersects")
    claims = -1e-6 * shapely.distance(np.asarray(shapely.points(cells.inner_points))[:, None], plans)
    claims[own, faces] += shapely.area(shapely.intersection(cells.polygons[own], plans[faces]))
    labels, planes = claims.argmax(axis=1), roof.planes
    covered = roof_of_cells(cells, labels, planes, roof.method)
    return replace(roof, vertices=covered.vertices, faces=covered.faces)
