"""Writing CityGML 3.0."""

from collections.abc import Iterator
from typing import ClassVar

from roofnet.io.citymodels.catalogue import flat_attributes, measured_height
from roofnet.io.citymodels.gml import (
    GmlWriter,
    element,
    escaped,
    feature,
    function,
    kind_of,
    links,
    lod2_faces,
    metadata,
    named_value,
    polygons,
    roof_type,
)
from roofnet.model.building import Building, Installation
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
    surface_geometry = "lod2MultiSurface"

    def children(self, building: Building, name: str) -> Iterator[str]:
        """Yield the child elements of a building or part whose id is `name`, in the schema's order."""
        levels = self.levels(building)
        installations, parts = self.nested(building)
        if self.is_for_gdal:
            yield _columns(building)
        yield from self.attributes(building.attributes, building.parameters)
        yield from self.surfaces(lod2_faces(levels), name)
        for lod, faces in levels.items():
            if lod == "0":
                yield polygons("lod0MultiSurface/gml:MultiSurface", faces)
                continue
            yield self.solid(f"lod{lod[0]}Solid/{_SHELL}", building, lod, name)
            if self.is_for_gdal and lod == max(levels):
                # Version 3.0 has no lod1MultiSurface, so the copy of a block stands a level higher.
                yield polygons("lod2MultiSurface/gml:MultiSurface", faces)
        if building.faces:
            value = element("con:value", str(measured_height(building)), ' uom="m"')
            yield element("con:height/con:Height", _HEIGHT_TERMS + value)
        yield roof_type(building)
        for index, installation in enumerate(installations):
            path = "bldg:buildingInstallation/bldg:BuildingInstallation"
            child = f"{name}.i{index}"
            yield feature(path, child, self._installation(installation, child))
        for index, part in enumerate(parts):
            child = f"{name}.p{index}"
            yield feature("bldg:buildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _installation(self, installation: Installation, name: str) -> Iterator[str]:
        """Yield the child elements of an installation whose id is `name`."""
        yield from self.attributes(installation.attributes)
        yield from self.surfaces(installation.faces, name)
        yield links(f"lod2Solid/{_SHELL}", len(installation.faces), name)
        yield function(installation)

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute of a kind such as "string". `uom` is its XML attribute, or empty."""
        content = element("gen:name", key) + element("gen:value", value, uom)
        return element(f"genericAttribute/gen:{kind.title()}Attribute", content)

    def surface_path(self, face: Face) -> str:
        """Return the path from a building to the semantic surface of a face."""
        return "boundary/ClosureSurface" if face.kind == "ClosureSurface" else f"boundary/con:{face.kind}"


def _columns(building: Building) -> str:
    """Return the building's attributes once more, as metadata in the form of version 2.0.

    GDAL makes columns only of attributes in that form.
    """
    values = flat_attributes(building)
    values.pop("roofType", None)
    items = (named_value("", kind_of(value), escaped(key), escaped(value)) for key, value in values.items())
    return metadata(element("attributes", "".join(items), ' xmlns=""'))
