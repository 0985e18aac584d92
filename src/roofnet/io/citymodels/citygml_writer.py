"""Writing CityGML 2.0."""

from collections.abc import Iterator
from typing import ClassVar

from roofnet.io.citymodels.catalogue import flat_attributes
from roofnet.io.citymodels.gml import (
    APPEARANCE_PLACE,
    FeatureAttributes,
    GmlLevel,
    GmlWriter,
    element,
    feature,
    links,
    named_value,
)
from roofnet.io.citymodels.gml_standard import CLASSIFYING, NAMING, STOREYS, StandardElement, is_date, is_year
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face

# The path from a solid property to the element that holds the solid's polygons.
_SHELL = "gml:Solid/gml:exterior/gml:CompositeSurface"
# The elements that date a building, in the schema's order.
_YEARS = (
    StandardElement("bldg:yearOfConstruction", is_year),
    StandardElement("bldg:yearOfDemolition", is_year),
)


class CityGMLWriter(GmlWriter):
    """The writer of CityGML 2.0."""

    version = "2.0"
    namespaces: ClassVar = {
        "": "http://www.opengis.net/citygml/2.0",
        "bldg": "http://www.opengis.net/citygml/building/2.0",
        "gen": "http://www.opengis.net/citygml/generics/2.0",
        "gml": "http://www.opengis.net/gml",
    }
    highest_lod = "4"
    geometry_prefix = "bldg:"
    triangles_tag = "gml:trianglePatches"
    opening_elements = (
        *NAMING,
        StandardElement("creationDate", is_date),
        StandardElement("terminationDate", is_date),
    )

    def children(self, building: Building, name: str) -> Iterator[str]:
        """Yield the child elements of a building or part whose id is `name`, in the schema's order."""
        levels = self.levels(building, name)
        yield self.level_names(levels)
        yield from self._building_attributes(building)
        for level in levels:
            if level.number <= "2":
                yield from self._geometry(level, is_highest=level is levels[-1])
            if level.number in ("1", "2") and level is levels[-1]:
                yield self.terrain_curves(f"bldg:lod{level.number}TerrainIntersection", building)
        for level in levels:
            for index, installation in enumerate(level.installations):
                path = "bldg:outerBuildingInstallation/bldg:BuildingInstallation"
                child = f"{name}.i{index}"
                yield feature(path, child, self._installation(installation, level.number, child))
        for level in levels:
            if level.has_surfaces:
                yield from self.surfaces(level.faces, level.number, level.id_prefix)
        for level in levels:
            if level.number > "2":
                yield from self._geometry(level, is_highest=level is levels[-1])
        for index, part in enumerate(self.nested_parts(building)):
            child = f"{name}.p{index}"
            yield feature("bldg:consistsOfBuildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _building_attributes(self, building: Building) -> list[str]:
        """Return the attributes of a building or part, each in its standard element if it has one."""
        attributes = FeatureAttributes(flat_attributes(building))
        opening = attributes.take(self.opening_elements)
        closing = attributes.take((*CLASSIFYING, *_YEARS))
        closing.append(attributes.take_roof_type(building))
        if height := attributes.take_height():
            closing.append(element("bldg:measuredHeight", height, ' uom="m"'))
        closing += attributes.take(STOREYS)
        return [
            *opening,
            APPEARANCE_PLACE,
            *self.generic_attributes(attributes.generic, building.parameters),
            *closing,
        ]

    def _geometry(self, level: GmlLevel, *, is_highest: bool) -> Iterator[str]:
        """Yield the building's own geometry at a level. From LoD2 on, its solid links to the surfaces."""
        solid_path = f"bldg:lod{level.number}Solid/{_SHELL}"
        surfaces_path = f"bldg:lod{level.number}MultiSurface/gml:MultiSurface"
        needs_copy = self.is_for_gdal and is_highest
        if level.number == "0":
            roof_edges = [face for face in level.faces if face.kind == "RoofSurface"]
            floors = [face for face in level.faces if face.kind != "RoofSurface"]
            yield self.polygons("bldg:lod0FootPrint/gml:MultiSurface", floors)
            yield self.polygons("bldg:lod0RoofEdge/gml:MultiSurface", roof_edges)
        elif level.number == "1":
            in_solid = [face for face in level.own_faces if face._is_in_solid]
            yield self.polygons(solid_path, in_solid, level.id_prefix)
            written = set() if needs_copy else set(in_solid)
            yield self.polygons(surfaces_path, [face for face in level.faces if face not in written])
        else:
            yield links(solid_path, level.own_faces, level.id_prefix)
            if needs_copy:
                yield self.polygons(surfaces_path, level.faces)

    def _installation(self, installation: Installation, number: str, name: str) -> Iterator[str]:
        """Yield the child elements of an installation whose id is `name`, at the level of this number."""
        attributes = FeatureAttributes(installation.attributes)
        yield from attributes.take(self.opening_elements)
        function = attributes.take_function(installation)
        yield from self.generic_attributes(attributes.generic)
        yield function
        yield links(f"bldg:lod{number}Geometry/{_SHELL}", installation.faces, name)
        yield from self.surfaces(installation.faces, number, name)

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute of a kind such as "string". `uom` is its XML attribute, or empty."""
        return named_value("gen:", kind, key, value, uom)

    def surface_path(self, face: Face) -> str:
        """Return the path from a building to the semantic surface of a face."""
        return f"bldg:boundedBy/bldg:{face.kind}"
