"""CityGML 2.0."""

from collections.abc import Iterator
from typing import ClassVar

from roofnet.io.citymodels.catalogue import measured_height
from roofnet.io.citymodels.gml import (
    GmlWriter,
    element,
    feature,
    function,
    links,
    named_value,
    polygons,
    roof_type,
)
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face

_SHELL = "gml:Solid/gml:exterior/gml:CompositeSurface"


class CityGMLWriter(GmlWriter):
    version = "2.0"
    namespaces: ClassVar = {
        "": "http://www.opengis.net/citygml/2.0",
        "bldg": "http://www.opengis.net/citygml/building/2.0",
        "gen": "http://www.opengis.net/citygml/generics/2.0",
        "gml": "http://www.opengis.net/gml",
    }
    surface_geometry = "bldg:lod2MultiSurface"

    def children(self, building: Building, name: str) -> Iterator[str]:
        levels, (installations, parts) = self.levels(building), self.nested(building)
        yield from self.attributes(building.attributes, building.parameters)
        yield roof_type(building)
        if building.faces:
            yield element("bldg:measuredHeight", str(measured_height(building)), ' uom="m"')
        for lod, faces in levels.items():
            if lod == "0":
                yield polygons("bldg:lod0FootPrint/gml:MultiSurface", faces)
                continue
            yield self.solid(f"bldg:lod{lod[0]}Solid/{_SHELL}", building, lod, name)
            if self.is_for_gdal and lod == max(levels):
                yield polygons(f"bldg:lod{lod[0]}MultiSurface/gml:MultiSurface", faces)
        for index, installation in enumerate(installations):
            path, child = "bldg:outerBuildingInstallation/bldg:BuildingInstallation", f"{name}.i{index}"
            yield feature(path, child, self._installation(installation, child))
        yield from self.surfaces(levels.get("2.3") or levels.get("2.2", ()), name)
        for index, part in enumerate(parts):
            child = f"{name}.p{index}"
            yield feature("bldg:consistsOfBuildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _installation(self, installation: Installation, name: str) -> Iterator[str]:
        yield from self.attributes(installation.attributes)
        yield function(installation)
        yield links(f"bldg:lod2Geometry/{_SHELL}", len(installation.faces), name)
        yield from self.surfaces(installation.faces, name)

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        return named_value("gen:", kind, key, value, uom)

    def surface_path(self, face: Face) -> str:
        return f"bldg:boundedBy/bldg:{face.kind}"
