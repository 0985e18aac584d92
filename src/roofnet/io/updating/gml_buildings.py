"""A building of roofnet's as an element of somebody's CityGML file, alone or merged with an old one."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from lxml import etree

from roofnet.io.citymodels.citygml3_writer import CityGML3Writer
from roofnet.io.citymodels.citygml_writer import CityGMLWriter
from roofnet.io.citymodels.gml import FeatureAttributes, GmlWriter, escaped
from roofnet.io.citymodels.gml_stream import Element, id_of, local_name
from roofnet.io.updating.attributes import beside_owners, owners_names
from roofnet.io.updating.edits import lone_catalogue
from roofnet.io.updating.gml_members import is_element
from roofnet.model.building import Building, Installation
from roofnet.settings import GmlProfile

# The tags of a building's children that hold or describe its shape.
_SHAPE_TAGS = re.compile(
    r"lod\d.*|boundedBy|boundary|measuredHeight|height|roofType|volume|area|pointCloud|appearance"
    r"|outerBuildingInstallation|buildingInstallation|buildingConstructiveElement"
    r"|consistsOfBuildingPart|buildingPart"
)
# The children of a part that its building takes over, whatever it has of its own.
_REPEATED_TAGS = {"address", "externalReference", "interiorRoom", "buildingRoom", "buildingSubdivision"}
# The order of a building's children in versions 1.0 and 2.0. "*" stands for generic attributes.
_ORDER_2 = """metaDataProperty description name location creationDate terminationDate externalReference
generalizesTo relativeToTerrain relativeToWater * class function usage yearOfConstruction yearOfDemolition
roofType measuredHeight storeysAboveGround storeysBelowGround storeyHeightsAboveGround
storeyHeightsBelowGround lod0FootPrint lod0RoofEdge lod1Solid lod1MultiSurface lod2Solid lod2MultiSurface
outerBuildingInstallation interiorBuildingInstallation boundedBy interiorRoom consistsOfBuildingPart
address"""
# The same in version 3.0.
_ORDER_3 = """metaDataProperty description descriptionReference identifier name location adeOfAbstractFeature
creationDate terminationDate validFrom validTo adeOfAbstractFeatureWithLifespan externalReference
generalizesTo relativeToTerrain relativeToWater relatedTo * dynamizer adeOfAbstractCityObject spaceType
boundary lod0MultiSurface lod1Solid lod2Solid lod2MultiSurface adeOfAbstractSpace adeOfAbstractPhysicalSpace
adeOfAbstractOccupiedSpace conditionOfConstruction dateOfConstruction dateOfDemolition constructionEvent
elevation height occupancy adeOfAbstractConstruction class function usage roofType storeysAboveGround
storeysBelowGround storeyHeightsAboveGround storeyHeightsBelowGround buildingInstallation buildingRoom
buildingFurniture buildingSubdivision address adeOfAbstractBuilding buildingPart adeOfBuilding"""
# The start of a tag in the namespace of GML, or of one of CityGML's own modules.
_STANDARD_TAG = re.compile(r"\{http://www\.opengis\.net/(gml(/3\.2)?|citygml(/[a-z]+)?/\d\.0)\}")


class _CityGML1Writer(CityGMLWriter):
    """The writer of buildings in CityGML 1.0, which has no measures, and no surfaces on dormers."""

    namespaces: ClassVar = {
        prefix: address.replace("/2.0", "/1.0") for prefix, address in CityGMLWriter.namespaces.items()
    }

    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute, with a measure as a plain number."""
        return super().attribute("double" if kind == "measure" else kind, key, value, "")

    def _installation(self, installation: Installation, number: str, name: str) -> Iterator[str]:
        """Yield the child elements of an installation, whose polygons stand in its solid."""
        attributes = FeatureAttributes(installation.attributes)
        function = attributes.take_function(installation)
        yield from self.generic_attributes(attributes.generic)
        yield function
        shell = "gml:Solid/gml:exterior/gml:CompositeSurface"
        yield self.polygons(f"bldg:lod{number}Geometry/{shell}", installation.faces)


_WRITERS: dict[str, type[GmlWriter]] = {"1.0": _CityGML1Writer, "2.0": CityGMLWriter, "3.0": CityGML3Writer}


def version_of(building: Element) -> str:
    """Return the version of CityGML that a Building element is in. Raise ValueError if it is not known."""
    version = str(etree.QName(building).namespace).rpartition("/")[2]
    if version not in _WRITERS:
        raise ValueError(f"its buildings are not in CityGML {', '.join(_WRITERS)}")
    return version


@dataclass(frozen=True)
class Dialect:
    """The way in which a file writes its buildings, which new ones follow."""

    version: str = "2.0"
    profile: GmlProfile = "standard"
    system_name: str | None = None
    """The srsName that each geometry carries, if the file has no envelope that names one for all."""


def is_for_gdal(building: Element) -> bool:
    """Tell whether a building that roofnet wrote repeats its solid as surfaces, as GDAL needs."""
    tags = {local_name(child) for child in filter(is_element, building)}
    # Version 3.0 has the copy of a block a level higher.
    return any({f"lod{solid}Solid", f"lod{copy}MultiSurface"} <= tags for solid, copy in ("11", "12", "22"))


def new_member(building: Building, name: str, dialect: Dialect) -> Element:
    """Return a cityObjectMember with a building whose id is `name`. The ids within it start with that."""
    spool = io.BytesIO()
    writer = _WRITERS[dialect.version](spool, lone_catalogue(dialect.profile))
    writer.add(building)
    text = spool.getvalue().decode()
    if dialect.version == "1.0":
        # That version has no undersides of eaves, and its codes are plain texts.
        text = re.sub(r"(</?bldg:)OuterCeilingSurface", r"\1WallSurface", text)
        text = re.sub(r' codeSpace="[^"]*"', "", text)
    stem = text.partition('gml:id="')[2].partition('"')[0]
    for start in ('gml:id="', 'xlink:href="#'):
        text = text.replace(start + stem, start + escaped(name))
    declarations = ' xmlns:xlink="http://www.w3.org/1999/xlink"'
    for prefix, address in writer.namespaces.items():
        declarations += f' xmlns:{prefix}="{address}"' if prefix else f' xmlns="{address}"'
    member = etree.fromstring(f"<root{declarations}>{text}</root>")[0]
    for geometry in member.iter("{*}Solid", "{*}MultiSurface") if dialect.system_name else ():
        geometry.set("srsName", dialect.system_name)
    return member


class StrippedBuilding:
    """A Building element from which its shape is taken, with the attributes that described that.

    It takes over its parts' addresses, and any of their attributes that it lacks.
    """

    def __init__(self, element: Element) -> None:
        self._element = element
        order = _ORDER_3 if version_of(element) == "3.0" else _ORDER_2
        self._order = {tag: rank for rank, tag in enumerate(order.split())}
        self._ranks = self._ranks_in(element)
        kept = _kept_children(element)
        self.lost = [child for child in filter(is_element, element) if child not in kept]
        """The children that are taken out."""
        for part in list(element.iter("{*}BuildingPart")):
            self._ranks |= self._ranks_in(part)
            taken = set(map(_name_of, kept)) - _REPEATED_TAGS
            inherited = [child for child in _kept_children(part) if _name_of(child) not in taken]
            element.extend(inherited)
            kept += inherited
        for child in self.lost:
            element.remove(child)

    def fill(self, building: Building, id_prefix: str, dialect: Dialect) -> None:
        """Give it the shape and the attributes of a rebuilt building, in the order of the schema."""
        element = self._element
        owners = {name for child in filter(is_element, element) if (name := _generic_name(child))}
        (new,) = new_member(beside_owners(building, owners), id_prefix, dialect)
        if id_of(element) is None:
            # It was named by its position in the file, which another building may have in the new one.
            owners.add("source_id")
        self._ranks |= self._ranks_in(new)
        added = [child for child in new if _generic_name(child) not in owners]
        element[:] = sorted([*element, *added], key=self._ranks.__getitem__)

    def _ranks_in(self, feature: Element) -> dict[Element, float]:
        """Return the position in the schema's order of each child of a feature.

        Before version 3.0, an extension's element stands either after the generic attributes or at the end.
        A comment stays behind the element that it follows.
        """
        ranks: dict[Element, float] = {}
        rank: float = 0
        is_past_opening = False
        for child in feature:
            if is_element(child) and _generic_name(child) is not None:
                rank = self._order["*"]
            elif is_element(child) and _STANDARD_TAG.match(child.tag):
                rank = self._order.get(local_name(child), rank)
                is_past_opening |= "/building/" in child.tag
            elif is_element(child):
                rank = len(self._order) if is_past_opening else self._order["*"] + 0.5
            ranks[child] = rank
        return ranks


def _kept_children(feature: Element) -> list[Element]:
    """Return the child elements of a building or part that do not describe its shape."""
    children = list(filter(is_element, feature))
    owners = owners_names([name for child in children if (name := _generic_name(child))])
    kept = []
    for child in children:
        name = _generic_name(child)
        is_shape = _STANDARD_TAG.match(child.tag) and _SHAPE_TAGS.fullmatch(local_name(child))
        # Roofnet notes the names of levels as metadata, and for GDAL its attributes too.
        is_roofnets = local_name(child) == "metaDataProperty" and child.xpath("*/lod1|*/lod2|*/attributes")
        if not (is_shape or is_roofnets) and (name is None or name in owners):
            kept.append(child)
    return kept


def _generic_name(child: Element) -> str | None:
    """Return the name of a generic attribute in any version, or None if the element is something else."""
    if local_name(child) == "genericAttribute":
        return str(child.findtext("{*}*/{*}name", ""))
    return str(child.get("name", "")) if "/generics/" in child.tag else None


def _name_of(child: Element) -> str:
    """Return what tells one of a feature's attributes from the others."""
    name = _generic_name(child)
    return local_name(child) if name is None else f"generic {name}"
