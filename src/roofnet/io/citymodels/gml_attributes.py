"""The attributes of a CityGML feature, of any version, as flat names and values."""

import math
import re
from collections.abc import Callable, Iterator

from roofnet.io.citymodels.gml_stream import Element, local_name
from roofnet.io.citymodels.parsed import add_attribute
from roofnet.model.face import Attribute
from roofnet.model.units import metres_in

# The type of each standard element, and of each kind of generic attribute, that holds a number.
_NUMBER_TYPES: dict[str, Callable[[str], float]] = {
    "intattribute": int,
    "doubleattribute": float,
    "measureattribute": float,
    "yearofconstruction": int,
    "yearofdemolition": int,
    "storeysaboveground": int,
    "storeysbelowground": int,
    "measuredheight": float,
}
# The tags of elements that hold geometry, appearance or other features, and so no attribute of their parent.
_NO_ATTRIBUTE = re.compile(
    r"lod\d.*|boundedBy|boundary|opening|fillingSurface|appearance(Member)?|metaDataProperty|relatedTo"
    r"|.*(BuildingPart|Installation|Room|Furniture|ConstructiveElement|Subdivision)|buildingPart"
    r"|multiPoint|pos|posList|coordinates|pointCloud"
)
# The tags of generic attributes and their sets, in the spelling of any version.
_GENERIC = re.compile(r"(?i)(string|int|double|date|uri|measure|code)Attribute|genericAttributeSet")


def attributes_of(feature: Element, *, keeps_units: bool) -> dict[str, Attribute]:
    """Return a feature's standard, generic and extended attributes.

    What is nested gets a dotted name, such as `address.LocalityName`, or `survey.by` for a member of a set.
    With `keeps_units`, the unit of a generic measure stands in `<name>.uom`.
    """
    attributes: dict[str, Attribute] = {}
    generics = []
    for child in feature.iterchildren("{*}*"):
        tag = local_name(child)
        if tag == "genericAttribute" or _GENERIC.fullmatch(tag):
            generics.append(child)
        elif not _NO_ATTRIBUTE.fullmatch(tag):
            for name, value in _standard_values(child, tag):
                add_attribute(attributes, name, value)
    for child in generics:
        for name, value in _generic_values(child, "", keeps_units=keeps_units):
            add_attribute(attributes, name, value)
    return attributes


def _standard_values(element: Element, tag: str) -> Iterator[tuple[str, Attribute]]:
    """Yield the name and value of an element of the standard or of an extension, or of each leaf in it."""
    height = element.find("{*}Height/{*}value") if tag == "height" else None
    if height is not None:
        yield from _height(height)
    elif tag == "measuredHeight":
        yield from _height(element)
    elif element.find("{*}*") is not None:
        for leaf in _leaves(element):
            yield f"{tag}.{local_name(leaf)}", leaf.text.strip()
    elif element.text and element.text.strip():
        yield tag, _typed(element.text.strip(), tag)


def _leaves(element: Element) -> Iterator[Element]:
    """Yield the elements below one that hold text, leaving out geometry."""
    for child in element.iterchildren("{*}*"):
        if _NO_ATTRIBUTE.fullmatch(local_name(child)):
            continue
        if child.text and child.text.strip():
            yield child
        yield from _leaves(child)


def _height(element: Element) -> Iterator[tuple[str, Attribute]]:
    """Yield an element's height as `measuredHeight` in metres, unless it is empty."""
    if not element.text or not element.text.strip():
        return
    height = _typed(element.text.strip(), "measuredHeight")
    unit = re.split("[:#/]", element.get("uom", "m"))[-1]
    factor = metres_in(unit)
    if isinstance(height, float) and factor is not None and factor != 1:
        height = round(height * factor, 6)
    yield "measuredHeight", height


def _generic_values(element: Element, prefix: str, *, keeps_units: bool) -> Iterator[tuple[str, Attribute]]:
    """Yield the name and value of a generic attribute, or of each member of a set, after `prefix`."""
    tag = local_name(element)
    # The name is an XML attribute up to version 2.0, and an element since.
    name = prefix + element.get("name", element.findtext("{*}name", ""))
    if tag.lower() in ("genericattribute", "genericattributeset"):
        member_prefix = prefix if tag == "genericAttribute" else f"{name}."
        for member in element.iterchildren("{*}*"):
            yield from _generic_values(member, member_prefix, keeps_units=keeps_units)
        return
    value = element.find("{*}value")
    if value is None:
        return
    yield name, _typed("" if value.text is None else value.text, tag)
    if keeps_units and value.get("uom"):
        yield f"{name}.uom", value.get("uom")


def _typed(text: str, tag: str) -> Attribute:
    """Return text as the number that its element claims it to be, or else as text."""
    try:
        number = _NUMBER_TYPES[tag.lower()](text)
        return number if math.isfinite(number) else text
    except (KeyError, ValueError, OverflowError):
        return text
