"""CityGML 3.0."""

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
    metadata,
    named_value,
    polygons,
    roof_type,
)
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face

_SHELL = "gml:Solid/gml:exterior/gml:Shell"
_HEIGHT_TERMS = (
    element("con:highReference", "highestRoofEdge")
    + element("con:lowReference", "lowestGroundPoint")
    + element("con:status", "measured")
)


class CityGML3Writer(GmlWriter):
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
        levels, (installations, parts) = self.levels(building), self.nested(building)
        if self.is_for_gdal:
            yield _columns(building)
        yield from self.attributes(building.attributes, building.parameters)
        yield from self.surfaces(levels.get("2.3") or levels.get("2.2", ()), name)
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
            path, child = "bldg:buildingInstallation/bldg:BuildingInstallation", f"{name}.i{index}"
            yield feature(path, child, self._installation(installation, child))
        for index, part in enumerate(parts):
            child = f"{name}.p{index}"
            yield feature("bldg:buildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _installation(self, installation: Installation, name: str) -> Iterator[str]:
        yield from self.attributes(installation.attributes)
        yield from self.surfaces(installation.faces, name)
        yield links(f"lod2Solid/{_SHELL}", len(installation.faces), name)
        yield function(installation)

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        content = element("gen:name", key) + element("gen:value", value, uom)
        return element(f"genericAttribute/gen:{kind.title()}Attribute", content)

    def surface_path(self, face: Face) -> str:
        return "boundary/ClosureSurface" if face.kind == "ClosureSurface" else f"boundary/con:{face.kind}"


def _columns(building: Building) -> str:
    """GDAL makes columns only of attributes in the form of version 2.0, so they also stand as metadata."""
    values = flat_attributes(building)
    values.pop("roofType", None)
    items = (named_value("", kind_of(value), escaped(key), escaped(value)) for key, value in values.items())
    return metadata(element("attributes", "".join(items), ' xmlns=""'))
