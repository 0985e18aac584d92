"""CityGML 2.0."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from roofnet.building import Attribute, Building, Face, Installation
from roofnet.io.catalogue import face_attributes, levels_of, measured_height, writable
from roofnet.io.gml import Element, GmlWriter, attribute_kind
from roofnet.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

_SHELL = "gml:Solid/gml:exterior/gml:CompositeSurface"


class CityGMLWriter(GmlWriter):
    version = "2.0"
    namespaces: ClassVar = {
        None: "http://www.opengis.net/citygml/2.0",
        "bldg": "http://www.opengis.net/citygml/building/2.0",
        "gen": "http://www.opengis.net/citygml/generics/2.0",
        "gml": "http://www.opengis.net/gml",
    }

    def add_building(self, parent: Element, building: Building, name: str, kind: str = "Building") -> None:
        element = self.nested(parent, f"bldg:{kind}", name)
        self._add_attributes(element, building.attributes)
        if building.roof_type:
            self.nested(element, "bldg:roofType", codeSpace=ROOF_TYPE_CODE_SPACE).text = building.roof_type
        if building.faces:
            self.nested(element, "bldg:measuredHeight", uom="m").text = str(measured_height(building))
        levels = levels_of(building, self.catalogue.lods)
        for lod, faces in levels.items():
            if lod == "0":
                self.add_polygons(self.nested(element, "bldg:lod0FootPrint/gml:MultiSurface"), faces)
                continue
            shell = self.nested(element, f"bldg:lod{lod[0]}Solid/{_SHELL}")
            if lod == "2.2":
                self.add_links(shell, len(faces), name)
            else:
                self.add_polygons(shell, faces)
            if lod == max(levels):
                # GDAL takes the building's last geometry, and pyogrio fails on a solid and follows no links
                # here. So the polygons stand a second time, as plain surfaces.
                self.add_polygons(
                    self.nested(element, f"bldg:lod{lod[0]}MultiSurface/gml:MultiSurface"), faces
                )
        if "2.2" in levels:
            for index, installation in enumerate(building.installations):
                self._add_installation(element, installation, f"{name}.i{index}")
            self._add_surfaces(element, building.faces, name)
        for index, part in enumerate(building.parts):
            self.add_building(
                self.nested(element, "bldg:consistsOfBuildingPart"), part, f"{name}.p{index}", "BuildingPart"
            )

    def _add_installation(self, parent: Element, installation: Installation, name: str) -> None:
        element = self.nested(parent, "bldg:outerBuildingInstallation/bldg:BuildingInstallation", name)
        self._add_attributes(element, installation.attributes)
        self.nested(element, "bldg:function", codeSpace=FUNCTION_CODE_SPACE).text = installation.function
        self.add_links(self.nested(element, f"bldg:lod2Geometry/{_SHELL}"), len(installation.faces), name)
        self._add_surfaces(element, installation.faces, name)

    def _add_surfaces(self, parent: Element, faces: Sequence[Face], name: str) -> None:
        for index, face in enumerate(faces):
            surface = self.nested(parent, f"bldg:boundedBy/bldg:{face.kind}", f"{name}.{index}.surface")
            self._add_attributes(surface, face_attributes(face))
            self.add_polygons(
                self.nested(surface, "bldg:lod2MultiSurface/gml:MultiSurface"), [face], f"{name}.{index}"
            )

    def _add_attributes(self, parent: Element, attributes: Mapping[str, Attribute]) -> None:
        for key, value in attributes.items():
            element = self.nested(parent, f"gen:{attribute_kind(value)}Attribute")
            element.set("name", writable(key))
            self.nested(element, "gen:value").text = str(writable(value))
