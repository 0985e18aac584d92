"""CityGML 3.0."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from roofnet.building import Attribute, Building, Face, Installation
from roofnet.io.catalogue import face_attributes, levels_of, measured_height, writable
from roofnet.io.gml import Element, GmlWriter, attribute_kind
from roofnet.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

_SHELL = "gml:Solid/gml:exterior/gml:Shell"


class CityGML3Writer(GmlWriter):
    version = "3.0"
    namespaces: ClassVar = {
        None: "http://www.opengis.net/citygml/3.0",
        "bldg": "http://www.opengis.net/citygml/building/3.0",
        "con": "http://www.opengis.net/citygml/construction/3.0",
        "gen": "http://www.opengis.net/citygml/generics/3.0",
        "gml": "http://www.opengis.net/gml/3.2",
    }

    def add_building(self, parent: Element, building: Building, name: str, kind: str = "Building") -> None:
        element, levels = self.nested(parent, f"bldg:{kind}", name), levels_of(building, self.catalogue.lods)
        self._add_attributes(element, building.attributes)
        self._add_surfaces(element, levels.get("2.2", ()), name)
        for lod, faces in levels.items():
            if lod == "2.2":
                self.add_links(self.nested(element, f"lod2Solid/{_SHELL}"), len(faces), name)
            else:
                path = "lod0MultiSurface/gml:MultiSurface" if lod == "0" else f"lod1Solid/{_SHELL}"
                self.add_polygons(self.nested(element, path), faces)
        if "2.2" in levels:  # For GDAL, as in version 2.0.
            self.add_polygons(self.nested(element, "lod2MultiSurface/gml:MultiSurface"), building.faces)
        if building.faces:
            height = self.nested(element, "con:height/con:Height")
            for tag, text in (
                ("highReference", "highestRoofEdge"),
                ("lowReference", "lowestGroundPoint"),
                ("status", "measured"),
            ):
                self.nested(height, f"con:{tag}").text = text
            self.nested(height, "con:value", uom="m").text = str(measured_height(building))
        if building.roof_type:
            self.nested(element, "bldg:roofType", codeSpace=ROOF_TYPE_CODE_SPACE).text = building.roof_type
        for index, installation in enumerate(building.installations if "2.2" in levels else ()):
            self._add_installation(element, installation, f"{name}.i{index}")
        for index, part in enumerate(building.parts):
            self.add_building(
                self.nested(element, "bldg:buildingPart"), part, f"{name}.p{index}", "BuildingPart"
            )

    def _add_installation(self, parent: Element, installation: Installation, name: str) -> None:
        element = self.nested(parent, "bldg:buildingInstallation/bldg:BuildingInstallation", name)
        self._add_attributes(element, installation.attributes)
        self._add_surfaces(element, installation.faces, name)
        self.add_links(self.nested(element, f"lod2Solid/{_SHELL}"), len(installation.faces), name)
        self.nested(element, "bldg:function", codeSpace=FUNCTION_CODE_SPACE).text = installation.function

    def _add_surfaces(self, parent: Element, faces: Sequence[Face], name: str) -> None:
        for index, face in enumerate(faces):
            tag = face.kind if face.kind == "ClosureSurface" else f"con:{face.kind}"
            surface = self.nested(parent, f"boundary/{tag}", f"{name}.{index}.surface")
            self._add_attributes(surface, face_attributes(face))
            self.add_polygons(
                self.nested(surface, "lod2MultiSurface/gml:MultiSurface"), [face], f"{name}.{index}"
            )

    def _add_attributes(self, parent: Element, attributes: Mapping[str, Attribute]) -> None:
        for key, value in attributes.items():
            element = self.nested(parent, f"genericAttribute/gen:{attribute_kind(value).title()}Attribute")
            self.nested(element, "gen:name").text = writable(key)
            self.nested(element, "gen:value").text = str(writable(value))
