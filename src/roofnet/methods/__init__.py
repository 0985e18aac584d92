"""Private. The ways to find a roof. Each ends in a `Roof`."""

from collections.abc import Callable

from roofnet.methods.arrangement import arrangement_roof
from roofnet.methods.layout import Layout
from roofnet.methods.partition import partition_roof
from roofnet.methods.topology import topology_roof
from roofnet.roof import Roof

# The data-driven methods, in the order in which `auto` tries them until one gives a valid solid.
LAYOUT_METHODS: dict[str, Callable[[Layout], Roof]] = {
    "arrangement": arrangement_roof,
    "topology": topology_roof,
    "partition": partition_roof,
}
