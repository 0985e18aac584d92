"""The free-form methods by name, and the steps that they have in common."""

from collections.abc import Callable

from roofnet.model.roof import Roof
from roofnet.reconstruction.methods.freeform.arrangement import arrangement_roof
from roofnet.reconstruction.methods.freeform.domes import find_domes, with_domes, without_domes
from roofnet.reconstruction.methods.freeform.partition import partition_roof
from roofnet.reconstruction.methods.freeform.topology import topology_roof
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.segmentation import Segmentation

# The methods, in the order in which `auto` tries them, until one gives a valid solid.
FREEFORM_METHODS: dict[str, Callable[[Segmentation], Roof]] = {
    "arrangement": arrangement_roof,
    "topology": topology_roof,
    "partition": partition_roof,
}


def freeform_roof(method: str, segmentation: Segmentation) -> Roof:
    """Build a roof by the named free-form method, and regularise it.

    The planes are fitted again to the faces that they got. If that matters, the roof is built once more.
    Domes are left out until then, and are set on it with even facets.
    """
    domes = find_domes(segmentation)
    plain = without_domes(segmentation, domes)
    roof = FREEFORM_METHODS[method](plain)
    refitted = plain.refit(roof)
    if refitted is not None:
        roof = FREEFORM_METHODS[method](refitted)
    return regularise(with_domes(roof, domes), segmentation.cloud, segmentation.cost)
