"""A roof from the cells between crease and step lines, each labelled with the plane that suits it."""

import numpy as np

from roofnet.geometry.cells import cut
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.methods.freeform.lines import OVERSHOOT, crease_and_step_lines
from roofnet.reconstruction.segmentation import Segmentation

# In faces' worth of points. Fewer may well lie across a border that has been made straight.
_SWALLOWED = 5


def arrangement_roof(segmentation: Segmentation) -> Roof:
    """If a gap between lines lets one plane's cell swallow another's points, that one's lines run on."""
    cloud, cost, overshoots = segmentation.cloud, segmentation.cost, dict[int, float]()
    while True:
        creases, steps = crease_and_step_lines(segmentation, overshoots)
        cells, _ = cut(segmentation.outline, [*creases, *steps])
        labels, outvoted = label_cells(cells, segmentation)
        further = {}
        for plane in np.flatnonzero(outvoted * cost.area_per_point > _SWALLOWED * cost.face).tolist():
            extent = float(np.hypot(*np.ptp(cloud.points[segmentation.labels == plane, :2], axis=0)))
            further[plane] = max(extent, 2 * OVERSHOOT)
        if overshoots or not further:
            return roof_of_cells(cells, labels, segmentation.planes, "arrangement")
        overshoots = further
