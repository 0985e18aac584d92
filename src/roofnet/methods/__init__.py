"""Private. The ways to find a roof. Each is a function from a cloud and settings to a `Roof`."""

from collections.abc import Callable

from roofnet.cloud import BuildingCloud
from roofnet.methods.primitive import primitive_roof
from roofnet.roof import Roof
from roofnet.settings import MethodName, Settings

Method = Callable[[BuildingCloud, Settings], Roof]

METHODS: dict[MethodName, Method] = {
    "auto": primitive_roof,
    "primitive": primitive_roof,
}
