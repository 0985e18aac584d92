"""Which attributes a rebuilt building keeps: all of its owner's, and none that described the old geometry."""

import re
from collections.abc import Collection
from dataclasses import replace

from roofnet.model.building import MEASURES, Building

# The attributes of any program that describe a building's geometry, and that every rebuilt one gets anew.
_OF_GEOMETRY = ("measuredHeight", "roofType")
# The names that roofnet gives attributes, beside its measures and the parameters of a fit.
_OWN_NAMES = re.compile(
    r"status|reason|warning|method|roof_shape|network_shape|primitive|shapes_fitted|template|change"
    r"|(ground|outline)_source|overhang_.*|footprint_(offset|shift_.*)"
)
# One of roofnet's attributes gets this prefix if the owner has one of its name.
_PREFIX = "roofnet_"


def owners_names(names: Collection[str]) -> set[str]:
    """Return those of an old building's attributes that stay when it is rebuilt."""
    kept = set(names).difference(_OF_GEOMETRY)
    was_built_by_roofnet = "fit_share" in names and "outline_source" in names
    if not was_built_by_roofnet:
        return kept
    return {name for name in kept if _PREFIX + name in names or not _is_roofnets(name, names)}


def _is_roofnets(name: str, names: Collection[str]) -> bool:
    """Tell whether roofnet wrote an attribute of a building that it made, which has all of `names`."""
    if name.startswith(_PREFIX) or _OWN_NAMES.fullmatch(name):
        return True
    is_parameter = f"{name}_error" in names
    return not name.startswith("footprint_") and (is_parameter or bool(MEASURES.fullmatch(name)))


def beside_owners(building: Building, owners: Collection[str]) -> Building:
    """Return a rebuilt building with a prefix on each attribute whose name the owner uses, but for its id."""
    attributes = {
        _PREFIX + name if name in owners and name != "source_id" else name: value
        for name, value in building.attributes.items()
    }
    return replace(building, attributes=attributes)
