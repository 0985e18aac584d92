"""A roof from the cells between crease and step lines, each labelled with the plane that suits it."""

import numpy as np

from roofnet.geometry.arrays import Ints
from roofnet.geometry.cells import Cells, cut, source_lines
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.methods.freeform.lines import crease_and_step_lines
from roofnet.reconstruction.segmentation import Segmentation

# A plane is well worth a face if its area is this many times a face's penalty.
_WORTHY_FACES = 5
# The lines of a second cut run on this many times as far.
_LONG_STRETCH = 3.0


def arrangement_roof(segmentation: Segmentation) -> Roof:
    """Cut the outline into cells by the crease and step lines, and give each cell a plane by graph cuts.

    Through a gap between the lines, one plane's cell can swallow a whole wing. The cells are then cut once
    more, with longer lines. Raise ReconstructionError if no plane lies within the outline.
    """
    cells, labels = _cut_and_label(segmentation, 1.0)
    lost = _largest_lost_area(segmentation, labels)
    if lost > _WORTHY_FACES * segmentation.cost.face:
        more_cells, more_labels = _cut_and_label(segmentation, _LONG_STRETCH)
        if _largest_lost_area(segmentation, more_labels) < lost:
            cells, labels = more_cells, more_labels
    return roof_of_cells(cells, labels, segmentation.planes, "arrangement")


def _largest_lost_area(segmentation: Segmentation, labels: Ints) -> float:
    """Return the area, in m², of the largest plane that no cell has for its label."""
    counts = np.bincount(segmentation.labels + 1, minlength=len(segmentation.planes) + 1)[1:]
    return float(np.delete(counts, labels).max(initial=0) * segmentation.cost.area_per_point)


def _cut_and_label(segmentation: Segmentation, stretch: float) -> tuple[Cells, Ints]:
    """Return the cells between lines that run on `stretch` times as far as usual, and the plane of each."""
    creases, steps, step_lengths = crease_and_step_lines(segmentation, stretch)
    lines = [*creases, *steps]
    cells, sources = cut(segmentation.outline, lines)
    # A cut cannot count corners. So each step spreads the penalty of its two over its length.
    step_rates = 2 * segmentation.cost.corner / np.maximum(step_lengths, segmentation.cloud.spacing)
    rates = np.concatenate([np.zeros(len(creases)), step_rates, [0]])
    return cells, label_cells(cells, segmentation, rates[source_lines(sources, lines)])
