"""A roof from the cells between crease and step lines, each labelled with the plane that suits it."""

import numpy as np

from roofnet.geometry.cells import cut, source_lines
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.methods.freeform.lines import crease_and_step_lines
from roofnet.reconstruction.segmentation import Segmentation


def arrangement_roof(segmentation: Segmentation) -> Roof:
    """Cut the outline into cells by the crease and step lines, and give each cell a plane by graph cuts.

    Raise ReconstructionError if no plane lies within the outline.
    """
    creases, steps, step_lengths = crease_and_step_lines(segmentation)
    lines = [*creases, *steps]
    cells, sources = cut(segmentation.outline, lines)
    # A cut cannot count corners. So each step spreads the penalty of its two over its length.
    step_rates = 2 * segmentation.cost.corner / np.maximum(step_lengths, segmentation.cloud.spacing)
    rates = np.concatenate([np.zeros(len(creases)), step_rates, [0]])
    labels = label_cells(cells, segmentation, rates[source_lines(sources, lines)])
    return roof_of_cells(cells, labels, segmentation.planes, "arrangement")
