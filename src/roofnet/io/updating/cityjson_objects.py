"""Taking buildings and their shapes out of the city objects of a CityJSON file, with no link left behind."""

from typing import Any

from roofnet.io.updating.attributes import owners_names

Members = dict[str, Any]
"""The members of a JSON object."""

LINK_KEYS = ("children", "parents", "members")
"""The members of a city object that list others. Version 1.0 has `members` for a group."""

# The children that make up a building's outer shape, and go when it is rebuilt.
_SHAPE_TYPES = ("BuildingPart", "BuildingInstallation", "BuildingConstructiveElement")
# The members of a building that describe its shape.
_SHAPE_KEYS = ("geometry", "geographicalExtent")


def building_ids(objects: Members, children: dict[str, list[str]]) -> list[str]:
    """Return the ids that the reader takes for buildings: those, and any parts whose building is missing."""
    kinds = {name: _type_of(city_object) for name, city_object in objects.items()}
    owned = {child for name, kind in kinds.items() if kind.startswith("Building") for child in children[name]}
    orphans = {name for name, kind in kinds.items() if kind == "BuildingPart"} - owned
    return [name for name, kind in kinds.items() if kind == "Building" or name in orphans]


def family_of(name: str, children: dict[str, list[str]]) -> list[str]:
    """Return an object's id, and those of all its descendants."""
    family = [name]
    for member in family:
        family += [child for child in children[member] if child not in family]
    return family


def owners_attributes(city_object: Members) -> Members:
    """Return the attributes of a building or part that stay when it is rebuilt."""
    attributes = city_object.get("attributes")
    if not isinstance(attributes, dict):
        return {}
    kept = owners_names(attributes)
    return {name: value for name, value in attributes.items() if name in kept}


def strip(name: str, objects: Members, children: dict[str, list[str]]) -> set[str]:
    """Take a building's shape away, and return the ids of the descendants that made it up.

    The building takes over their addresses, their other children, and any attributes that it lacks.
    """
    building = objects[name]
    for key in _SHAPE_KEYS:
        building.pop(key, None)
    building["attributes"] = owners_attributes(building)
    _, *descendants = family_of(name, children)
    gone = {child for child in descendants if _type_of(objects[child]) in _SHAPE_TYPES}
    for child in descendants:
        member = objects[child]
        if _type_of(member) == "BuildingPart":
            _inherit(building, member)
        if child not in gone and any(child in children[parent] for parent in gone):
            member["parents"] = [*member.get("parents", []), name]
            building["children"] = [*building.get("children", []), child]
    return gone


def _inherit(building: Members, part: Members) -> None:
    """Give a building the addresses of a part, and those of the owner's attributes that it lacks."""
    for name, value in owners_attributes(part).items():
        building["attributes"].setdefault(name, value)
    address = part.get("address")
    if isinstance(address, list):
        building["address"] = building.get("address", []) + address
    elif address:
        building.setdefault("address", address)


def remove(objects: Members, gone: set[str]) -> None:
    """Remove some city objects, and every mention of them among the others' children and parents."""
    if not gone:
        return
    for name in gone:
        del objects[name]
    for city_object in filter(_type_of, objects.values()):
        for key in city_object.keys() & LINK_KEYS:
            is_kept = [str(name) not in gone for name in city_object[key]]
            # A group's roles stand in the order of its children.
            lists = (key, "children_roles") if key == "children" else (key,)
            for listed in city_object.keys() & lists if not all(is_kept) else ():
                pairs = zip(city_object[listed], is_kept, strict=False)
                city_object[listed] = [item for item, stays in pairs if stays]


def _type_of(city_object: Any) -> str:
    """Return the type of a city object, or an empty text if it has none."""
    return str(city_object.get("type", "")) if isinstance(city_object, dict) else ""
