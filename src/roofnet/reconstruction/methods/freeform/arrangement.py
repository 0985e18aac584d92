"""A roof from the cells between crease and step lines, each labelled with the plane that suits it."""

from roofnet.geometry.cells import cut
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.methods.freeform.lines import crease_and_step_lines
from roofnet.reconstruction.segmentation import Segmentation


def arrangement_roof(segmentation: Segmentation) -> Roof:
    """Cut the outline into cells by the crease and step lines, and give each cell a plane by graph cuts.

    Raise ReconstructionError if no plane lies within the outline.
    """
    creases, steps = crease_and_step_lines(segmentation)
    cells, _ = cut(segmentation.outline, [*creases, *steps])
    return roof_of_cells(cells, label_cells(cells, segmentation), segmentation.planes, "arrangement")
