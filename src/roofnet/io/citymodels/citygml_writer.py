"""Writing CityGML 2.0."""

from collections.abc import Iterator
from typing import ClassVar

from roofnet.io.citymodels.catalogue import measured_height
from roofnet.io.citymodels.gml import (
    GmlWriter,
    element,
    feature,
    function,
    links,
    lod2_faces,
    named_value,
    polygons,
    roof_type,
)
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face

# The path from a solid property to the element that holds the solid's polygons.
_SHELL = "gml:Solid/gml:exterior/gml:CompositeSurface"


class CityGMLWriter(GmlWriter):
    """The writer of CityGML 2.0."""

    version = "2.0"
    namespaces: ClassVar = {
        "": "http://www.opengis.net/citygml/2.0",
        "bldg": "http://www.opengis.net/citygml/building/2.0",
        "gen": "http://www.opengis.net/citygml/generics/2.0",
        "gml": "http://www.opengis.net/gml",
    }
    surface_geometry = "bldg:lod2MultiSurface"

    def children(self, building: Building, name: str) -> Iterator[str]:
        """Yield the child elements of a building or part whose id is `name`, in the schema's order."""
        levels = self.levels(building)
        installations, parts = self.nested(building)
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
            path = "bldg:outerBuildingInstallation/bldg:BuildingInstallation"
            child = f"{name}.i{index}"
            yield feature(path, child, self._installation(installation, child))
        yield from self.surfaces(lod2_faces(levels), name)
        for index, part in enumerate(parts):
            child = f"{name}.p{index}"
            yield feature("bldg:consistsOfBuildingPart/bldg:BuildingPart", child, self.children(part, child))

    def _installation(self, installation: Installation, name: str) -> Iterator[str]:
        """Yield the child elements of an installation whose id is `name`."""
        yield from self.attributes(installation.attributes)
        yield function(installation)
        yield links(f"bldg:lod2Geometry/{_SHELL}", len(installation.faces), name)
        yield from self.surfaces(installation.faces, name)

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute of a kind such as "string". `uom` is its XML attribute, or empty."""
        return named_value("gen:", kind, key, value, uom)

    def surface_path(self, face: Face) -> str:
        """Return the path from a building to the semantic surface of a face."""
        return f"bldg:boundedBy/bldg:{face.kind}"
