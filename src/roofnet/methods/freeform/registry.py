"""The free-form methods by name."""

from collections.abc import Callable

from roofnet.methods.freeform.arrangement import arrangement_roof
from roofnet.methods.freeform.partition import partition_roof
from roofnet.methods.freeform.topology import topology_roof
from roofnet.model.roof import Roof
from roofnet.segmentation import Segmentation

# The data-driven methods, in the order in which `auto` tries them until one gives a valid solid.
FREEFORM_METHODS: dict[str, Callable[[Segmentation], Roof]] = {
    "arrangement": arrangement_roof,
    "topology": topology_roof,
    "partition": partition_roof,
}
