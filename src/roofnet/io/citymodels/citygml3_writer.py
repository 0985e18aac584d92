"""CityGML 3.0."""

from collections.abc import Iterator
from typing import ClassVar

from roofnet.io.citymodels.catalogue import measured_height
from roofnet.io.citymodels.gml import (
    GmlWriter,
    element,
    feature,
    function,
    links,
    polygons,
    ring_text,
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
        levels = self.levels(building)
        yield from self.attributes(building.attributes)
        if "2.2" in levels:
            yield from self.surfaces(building.faces, levels["2.2"], name)
        for lod, rings in levels.items():
            if lod == "2.2":
                yield links(f"lod2Solid/{_SHELL}", len(rings), name)
                yield polygons("lod2MultiSurface/gml:MultiSurface", rings)  # For GDAL, as in version 2.0.
            else:
                yield polygons(
                    "lod0MultiSurface/gml:MultiSurface" if lod == "0" else f"lod1Solid/{_SHELL}", rings
                )
        if building.faces:
            value = element("con:value", str(measured_height(building)), ' uom="m"')
            yield element("con:height/con:Height", _HEIGHT_TERMS + value)
        yield roof_type(building)
        for index, installation in enumerate(building.installations if "2.2" in levels else ()):
            path, child = "bldg:buildingInstallation/bldg:BuildingInstallation", f"{name}.i{index}"
            yield feature(path, child, self._installation(installation, child))
        for index, part in enumerate(building.parts):
            child = f"{name}.p{index}"
            yield feature("bldg:buildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _installation(self, installation: Installation, name: str) -> Iterator[str]:
        yield from self.attributes(installation.attributes)
        yield from self.surfaces(installation.faces, map(ring_text, installation.faces), name)
        yield links(f"lod2Solid/{_SHELL}", len(installation.faces), name)
        yield function(installation)

    def attribute(self, kind: str, key: str, value: str) -> str:
        content = element("gen:name", key) + element("gen:value", value)
        return element(f"genericAttribute/gen:{kind.title()}Attribute", content)

    def surface_path(self, face: Face) -> str:
        return "boundary/ClosureSurface" if face.kind == "ClosureSurface" else f"boundary/con:{face.kind}"
