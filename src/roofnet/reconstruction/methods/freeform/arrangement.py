"""A roof from the cells between crease and step lines, each labelled with the plane that suits it."""

from collections.abc import Mapping

import numpy as np

from roofnet.geometry.arrays import Ints
from roofnet.geometry.cells import Cells, cut
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.methods.freeform.lines import OVERSHOOT, crease_and_step_lines
from roofnet.reconstruction.segmentation import Segmentation

# The area of a plane's points, in penalties of a face, that may lie in other planes' cells before its lines
# are lengthened. So many may well lie across a border that has been made straight.
_MAX_OUTVOTED_FACES = 5


def arrangement_roof(segmentation: Segmentation) -> Roof:
    """Cut the outline into cells by the crease and step lines, and give each cell a plane by graph cuts.

    If a gap between lines lets one plane's cell swallow another's points, that plane's lines are lengthened
    and the cells are cut once more. Raise ReconstructionError if no plane lies within the outline.
    """
    cost = segmentation.cost
    cells, labels, outvoted = _cut_and_label(segmentation, {})
    overshoots = {}
    for plane in np.flatnonzero(outvoted * cost.area_per_point > _MAX_OUTVOTED_FACES * cost.face).tolist():
        plan = segmentation.cloud.points[segmentation.labels == plane, :2]
        extent = float(np.hypot(*np.ptp(plan, axis=0)))
        overshoots[plane] = max(extent, 2 * OVERSHOOT)
    if overshoots:
        cells, labels, _ = _cut_and_label(segmentation, overshoots)
    return roof_of_cells(cells, labels, segmentation.planes, "arrangement")


def _cut_and_label(segmentation: Segmentation, overshoots: Mapping[int, float]) -> tuple[Cells, Ints, Ints]:
    """Return the cells, the plane of each, and how many points of each plane lie in others' cells."""
    creases, steps = crease_and_step_lines(segmentation, overshoots)
    cells, _ = cut(segmentation.outline, [*creases, *steps])
    labels, outvoted = label_cells(cells, segmentation)
    return cells, labels, outvoted
