"""Parsing the buildings of a CityGML 1.0, 2.0 or 3.0 file, one at a time."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import IO

from roofnet.io.citymodels.gml_attributes import attributes_of
from roofnet.io.citymodels.gml_geometry import GeometryReader
from roofnet.io.citymodels.gml_stream import Element, SharedGeometry, id_of, local_name, stream_buildings
from roofnet.io.citymodels.levels import LOD_NAME, implied_lods
from roofnet.io.citymodels.parsed import (
    FileHeader,
    ParsedBuilding,
    ParsedFeature,
    ParsedGeometry,
    ParsedPolygon,
    with_area,
)
from roofnet.model.face import Attribute
from roofnet.model.shell import Shell

# The tag of a property that holds polygons, with the number of its level and its form.
_GEOMETRY_TAG = re.compile(
    r"lod([0-4])(Solid|MultiSurface|Geometry|FootPrint|RoofEdge|ImplicitRepresentation)"
)
# The tags of the properties that hold a semantic surface, or a window or door in one.
_SURFACE_PROPERTIES = ("{*}boundedBy", "{*}boundary", "{*}opening", "{*}fillingSurface")
# The features that are read as installations. Version 3.0 can build walls and slabs of solids.
_INSTALLATION_TAGS = ("BuildingInstallation", "BuildingConstructiveElement")
# The features that only group others.
_SUBDIVISION_TAGS = ("Storey", "BuildingUnit")


def parse_citygml(open_file: Callable[[], IO[bytes]]) -> Iterator[ParsedBuilding]:
    """Yield the buildings of a CityGML file as they are parsed.

    The system is that of the model's envelope. Without one it is the first that a building names, or else
    that of the building before it.
    """
    shared = SharedGeometry(open_file)
    with open_file() as file:
        for number, element in enumerate(stream_buildings(file), 1):
            if number == 1:
                header, lod_names = _header(element.getroottree().getroot())
                has_envelope = header.system_name is not None
            if not has_envelope and (names := element.xpath("(.//@srsName)[1]")):
                header = replace(header, system_name=str(names[0]))
            parser = _BuildingParser(GeometryReader(element, shared), header, lod_names)
            yield parser.parse(element, f"building-{number}")


def _header(root: Element) -> tuple[FileHeader, dict[str, str]]:
    """Return what a model says of all its buildings, and the name of each level by its number.

    CityGML only numbers its levels, but the settings in roofnet's files tell 1.2 from 1.3, and 2.2 from 2.3.
    """
    names = root.xpath("*[local-name()='boundedBy']/*/@srsName")
    description = root.findtext("{*}description", "")
    is_by_roofnet = description.startswith("roofnet ")
    header = FileHeader(str(names[0]) if names else None, _metadata(root), is_by_roofnet, is_gml=True)
    if not is_by_roofnet:
        return header, {}
    return header, implied_lods(re.findall(r'"(\d\.\d)"', description))


def _metadata(feature: Element) -> dict[str, str]:
    """Return the texts that roofnet's writer has put in a feature's metadata, by their tags."""
    items = feature.iterfind("{*}metaDataProperty/{*}*/{*}*")
    return {local_name(item): "" if item.text is None else item.text for item in items}


class _BuildingParser:
    """The parser of one building, with its parts and installations."""

    def __init__(self, geometry: GeometryReader, header: FileHeader, lod_names: Mapping[str, str]) -> None:
        self._geometry = geometry
        self._header = header
        self._lod_names = lod_names
        self._visited: set[Element] = set()

    def parse(self, element: Element, default_name: str) -> ParsedBuilding:
        """Parse a Building element. It is called `default_name` if it has no id."""
        try:
            feature = self._feature(element, self._lod_names)
        except RecursionError:
            feature = ParsedFeature(id_of(element))
            self._geometry.faults.append(f"line {element.sourceline}: its elements are nested too deeply")
        if feature.name is None:
            feature.name = default_name
        shells = [
            self._shell(side)
            for solid in element.iter("{*}Solid")
            if next(solid.iterancestors("{*}ImplicitGeometry"), None) is None
            for side in solid.iterchildren("{*}exterior", "{*}interior")
        ]
        return ParsedBuilding(self._header, feature, shells, self._geometry.faults)

    def _feature(self, element: Element, lod_names: Mapping[str, str]) -> ParsedFeature:
        """Parse a building, part or installation. `lod_names` are the names that its owner gives levels."""
        metadata = _metadata(element)
        noted = {tag[3:]: name for tag, name in metadata.items() if LOD_NAME.fullmatch(name)}
        lod_names = {**lod_names, **noted}
        feature = ParsedFeature(id_of(element), self._attributes(element))

        by_number: dict[str, list[ParsedPolygon]] = {}
        for number, polygon in self._semantic_polygons(element):
            by_number.setdefault(number, []).append(polygon)
        for number, polygons in by_number.items():
            polygons = with_area(polygons, self._geometry.faults)
            feature.geometries.append(ParsedGeometry(lod_names.get(number, number), polygons))
        # In version 3.0, the copy of a lower level for GDAL stands where LoD2 would.
        has_copy = self._header.is_by_roofnet and "attributes" in metadata
        for number, form, child in _geometry_properties(element):
            if has_copy and (number, form) == ("2", "MultiSurface") and "2" not in by_number:
                continue
            surface_type = "RoofSurface" if form == "RoofEdge" else None
            polygons = [ParsedPolygon(rings, surface_type) for rings in self._geometry.polygons(child)]
            polygons = with_area(polygons, self._geometry.faults)
            is_solid = _is_one_solid(child)
            feature.geometries.append(ParsedGeometry(lod_names.get(number, number), polygons, is_solid))

        for child in self._members(element):
            if local_name(child) == "BuildingPart":
                feature.parts.append(self._feature(child, self._lod_names))
            else:
                feature.installations.append(self._feature(child, lod_names))
        return feature

    def _attributes(self, element: Element) -> dict[str, Attribute]:
        """Return a feature's attributes. The unit of one of roofnet's measures follows from its name."""
        return attributes_of(element, keeps_units=not self._header.is_by_roofnet)

    def _members(self, element: Element) -> Iterator[Element]:
        """Yield the parts and installations of a feature that have not been met before, through storeys."""
        for child in self._property_values(element, "{*}*"):
            tag = local_name(child)
            if tag in _SUBDIVISION_TAGS and self._is_new(child):
                yield from self._members(child)
            elif tag in ("BuildingPart", *_INSTALLATION_TAGS) and self._is_new(child):
                yield child

    def _is_new(self, element: Element) -> bool:
        """Tell whether an element is met for the first time, and remember it. Links may form a circle."""
        is_new = element not in self._visited
        self._visited.add(element)
        return is_new

    def _property_values(self, element: Element, *tags: str) -> Iterator[Element]:
        """Yield what a feature's properties with these tags hold or link to."""
        for child in element.iterchildren(*tags):
            target = self._geometry.target(child)
            if target is None:
                yield from child.iterchildren("{*}*")
            else:
                yield target

    def _semantic_polygons(self, element: Element) -> Iterator[tuple[str, ParsedPolygon]]:
        """Yield each polygon of a feature's surfaces and of their openings, after the number of its level."""
        pending = list(self._property_values(element, *_SURFACE_PROPERTIES))
        seen = set()
        for surface in pending:
            if surface in seen or local_name(surface) in ("Envelope", "Null"):
                continue
            seen.add(surface)
            attributes = self._attributes(surface)
            for number, _, geometry in _geometry_properties(surface):
                for rings in self._geometry.polygons(geometry):
                    yield number, ParsedPolygon(rings, local_name(surface), attributes)
            pending += self._property_values(surface, *_SURFACE_PROPERTIES)

    def _shell(self, side: Element) -> Shell:
        """Return the exterior or an interior of a solid as a shell whose faces look outward."""
        is_cavity = local_name(side) == "interior"
        shell = self._geometry.gather(side, is_reversed=is_cavity)
        shell.is_cavity = is_cavity
        holder = local_name(side.getparent().getparent())
        shell.lod = holder[3:4] if holder.startswith("lod") else None
        return shell


def _geometry_properties(feature: Element) -> Iterator[tuple[str, str, Element]]:
    """Yield each property of a feature that holds polygons, after its level's number and its form."""
    for child in feature.iterchildren("{*}*"):
        if match := _GEOMETRY_TAG.fullmatch(local_name(child)):
            yield match[1], match[2], child


def _is_one_solid(geometry: Element) -> bool:
    """Tell whether a geometry property holds one solid without cavities, and no other surface."""
    if geometry.find("{*}MultiGeometry") is not None:
        return False
    solids = list(geometry.iter("{*}Solid"))
    return len(solids) == 1 and solids[0].find("{*}interior") is None
