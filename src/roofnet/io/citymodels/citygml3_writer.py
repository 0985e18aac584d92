"""Writing CityGML 3.0."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from roofnet.io.citymodels.catalogue import flat_attributes
from roofnet.io.citymodels.gml import (
    APPEARANCE_PLACE,
    FeatureAttributes,
    GmlLevel,
    GmlWriter,
    element,
    escaped,
    feature,
    kind_of,
    links,
    metadata,
    named_value,
)
from roofnet.io.citymodels.gml_standard import CLASSIFYING, NAMING, STOREYS, StandardElement, is_date_and_time
from roofnet.model.building import Attribute, Building, Installation
from roofnet.model.face import Face

# The path from a solid property to the element that holds the solid's polygons.
_SHELL = "gml:Solid/gml:exterior/gml:Shell"
# The elements that say from where to where a height was measured.
_HEIGHT_TERMS = (
    element("con:highReference", "highestRoofEdge")
    + element("con:lowReference", "lowestGroundPoint")
    + element("con:status", "measured")
)


class CityGML3Writer(GmlWriter):
    """The writer of CityGML 3.0."""

    version = "3.0"
    namespaces: ClassVar = {
        "": "http://www.opengis.net/citygml/3.0",
        "bldg": "http://www.opengis.net/citygml/building/3.0",
        "con": "http://www.opengis.net/citygml/construction/3.0",
        "gen": "http://www.opengis.net/citygml/generics/3.0",
        "gml": "http://www.opengis.net/gml/3.2",
    }
    highest_lod = "3"
    geometry_prefix = ""
    triangles_tag = "gml:patches"
    opening_elements = (
        *NAMING,
        StandardElement("creationDate", is_date_and_time),
        StandardElement("terminationDate", is_date_and_time),
    )

    def children(self, building: Building, name: str) -> Iterator[str]:
        """Yield the child elements of a building or part whose id is `name`, in the schema's order."""
        levels = self.levels(building, name)
        attributes = FeatureAttributes(flat_attributes(building))
        opening = attributes.take(self.opening_elements)
        height = attributes.take_height()
        closing = [
            *attributes.take(CLASSIFYING),
            attributes.take_roof_type(building),
            *attributes.take(STOREYS),
        ]

        yield self.level_names(levels)
        if self.is_for_gdal:
            yield _columns(attributes.generic, height)
        yield from opening
        yield APPEARANCE_PLACE
        yield from self.generic_attributes(attributes.generic, building.parameters)
        for level in levels:
            if level.has_surfaces:
                yield from self.surfaces(level.faces, level.number, level.id_prefix)
        for level in levels:
            yield from self._geometry(level, is_highest=level is levels[-1])
        if levels and levels[-1].number != "0":
            yield self.terrain_curves(f"lod{levels[-1].number}TerrainIntersectionCurve", building)
        if height:
            yield element("con:height/con:Height", _HEIGHT_TERMS + element("con:value", height, ' uom="m"'))
        yield from closing
        for level in levels:
            for index, installation in enumerate(level.installations):
                path = "bldg:buildingInstallation/bldg:BuildingInstallation"
                child = f"{name}.i{index}"
                yield feature(path, child, self._installation(installation, level.number, child))
        for index, part in enumerate(self.nested_parts(building)):
            child = f"{name}.p{index}"
            yield feature("bldg:buildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _geometry(self, level: GmlLevel, *, is_highest: bool) -> Iterator[str]:
        """Yield the building's own geometry at a level. From LoD2 on, its solid links to the surfaces."""
        if level.number == "0":
            yield self.polygons("lod0MultiSurface/gml:MultiSurface", level.faces)
            return
        # Version 3.0 has no lod1MultiSurface. A block is always a solid, and its copy is a level higher.
        if level.number == "1":
            yield self.polygons(f"lod1Solid/{_SHELL}", level.own_faces, level.id_prefix)
        else:
            yield links(f"lod{level.number}Solid/{_SHELL}", level.own_faces, level.id_prefix)
        if self.is_for_gdal and is_highest:
            yield self.polygons(f"lod{max(level.number, '2')}MultiSurface/gml:MultiSurface", level.faces)

    def _installation(self, installation: Installation, number: str, name: str) -> Iterator[str]:
        """Yield the child elements of an installation whose id is `name`, at the level of this number."""
        attributes = FeatureAttributes(installation.attributes)
        yield from attributes.take(self.opening_elements)
        function = attributes.take_function(installation)
        yield from self.generic_attributes(attributes.generic)
        yield from self.surfaces(installation.faces, number, name)
        yield links(f"lod{number}Solid/{_SHELL}", installation.faces, name)
        yield function

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute of a kind such as "string". `uom` is its XML attribute, or empty."""
        content = element("gen:name", key) + element("gen:value", value, uom)
        return element(f"genericAttribute/gen:{kind.title()}Attribute", content)

    def surface_path(self, face: Face) -> str:
        """Return the path from a building to the semantic surface of a face."""
        return "boundary/ClosureSurface" if face.kind == "ClosureSurface" else f"boundary/con:{face.kind}"


def _columns(generic: Mapping[str, Attribute], height: str) -> str:
    """Return a building's generic attributes and height once more, as metadata in the form of version 2.0.

    GDAL makes columns only of those in that form, and of elements that hold nothing but text.
    """
    items = [named_value("", kind_of(value), escaped(key), escaped(value)) for key, value in generic.items()]
    if height:
        items.append(named_value("", "double", "measuredHeight", height))
    return metadata(element("attributes", "".join(items), ' xmlns=""'))
