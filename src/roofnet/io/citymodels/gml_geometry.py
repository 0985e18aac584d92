"""The polygons of one building in CityGML, whichever way GML spells them."""

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.gml_stream import HREF, Element, SharedGeometry, elements_by_id, local_name
from roofnet.io.citymodels.parsed import checked_corners, placed_template, reversed_polygon
from roofnet.model.shell import Polygon, Shell

# The tags of the elements that are one polygon.
POLYGON_TAGS = ("Polygon", "Triangle", "Rectangle", "PolygonPatch")


class GeometryReader:
    """The reader of one building's geometry, which follows its links and parses each polygon once."""

    def __init__(self, building: Element, shared: SharedGeometry) -> None:
        self._by_id = elements_by_id(building)
        self._shared = shared
        self._polygons: dict[Element, tuple[Polygon, bool] | None] = {}
        self.faults: list[str] = []
        """Why polygons were left out."""

    def target(self, element: Element) -> Element | None:
        """Return the element of this building that a property links to, if it is a link to one."""
        return self._by_id.get(element.get(HREF, "").removeprefix("#"))

    def gather(self, root: Element, *, is_reversed: bool = False) -> Shell:
        """Gather the polygons below an element. Each link is followed once, and a dead one leaves a hole."""
        shell = Shell([])
        followed = set()
        pending = [(root, is_reversed)]
        while pending:
            element, is_turned = pending.pop()
            if local_name(element) in POLYGON_TAGS:
                parsed = self._polygon(element)
                if parsed is not None:
                    polygon, is_closed = parsed
                    shell.polygons.append(reversed_polygon(polygon) if is_turned else polygon)
                    shell.has_open_ring |= not is_closed
            elif element.get(HREF) and not len(element):
                if element not in followed:
                    followed.add(element)
                    pending += [(target, is_turned) for target in self._linked_geometry(element)]
            else:
                is_turned ^= element.get("orientation") == "-"
                pending += [(child, is_turned) for child in element.iterchildren("{*}*", reversed=True)]
        return shell

    def polygons(self, geometry: Element) -> list[Polygon]:
        """Return the polygons of a geometry property.

        An implicit geometry, which is a template with a matrix and an anchor, is put in its place.
        """
        polygons = self.gather(geometry).polygons
        implicit = geometry.find("{*}ImplicitGeometry")
        if implicit is None:
            return polygons
        try:
            numbers = implicit.findtext("{*}transformationMatrix", "").split()
            matrix = np.array(numbers, float).reshape(4, 4) if numbers else np.eye(4)
            anchor = np.array(implicit.findtext("{*}referencePoint//{*}pos", "").split(), float).reshape(3)
            return [tuple(placed_template(ring, matrix, anchor) for ring in polygon) for polygon in polygons]
        except ValueError:
            self._note(implicit, "an implicit geometry has no usable matrix or reference point")
            return []

    def _linked_geometry(self, link: Element) -> list[Element]:
        """Return the geometry that a link names, in this building or elsewhere in the file, as a list."""
        address = link.get(HREF)
        target = self.target(link)
        if target is None and address.startswith("#"):
            target = self._shared.get(address[1:])
        if target is None:
            self._note(link, f"the link to {address[:80]} leads nowhere")
            return []
        return [target]

    def _polygon(self, element: Element) -> tuple[Polygon, bool] | None:
        """Return a polygon's open rings and whether the file closed them all, or None if it is unreadable."""
        if element not in self._polygons:
            try:
                self._polygons[element] = parse_polygon(element)
            except ValueError as error:
                self._polygons[element] = None
                self._note(element, str(error)[:120])
        return self._polygons[element]

    def _note(self, element: Element, cause: str) -> None:
        """Record why an element is left out, once."""
        fault = f"line {element.sourceline}: {cause}"
        if fault not in self.faults:
            self.faults.append(fault)


def parse_polygon(element: Element) -> tuple[Polygon, bool]:
    """Return a polygon's open rings, the outer one first, and whether the file closed them all."""
    rings: list[Floats] = []
    are_closed = True
    for side in element.iterchildren(
        "{*}exterior", "{*}outerBoundaryIs", "{*}interior", "{*}innerBoundaryIs"
    ):
        ring = _corners(side)
        is_closed = len(ring) > 0 and ring[0].tobytes() == ring[-1].tobytes()
        if not is_closed and len(ring) > 0:
            is_closed = np.array_equal(ring[0], ring[-1], equal_nan=True)  # 0 and -0 differ in their bytes.
        are_closed &= is_closed
        is_outer = local_name(side) in ("exterior", "outerBoundaryIs")
        rings.insert(0 if is_outer else len(rings), ring[:-1] if is_closed else ring)
    if not rings:
        raise ValueError("a polygon has no ring")
    return tuple(rings), are_closed


def _corners(side: Element) -> Floats:
    """Return the (n, 3) corners of a ring, which may be one list, single points, or a chain of lines."""
    pieces = [_listed_corners(item) for item in side.iter("{*}posList", "{*}pos", "{*}coordinates")]
    if len(pieces) == 1:
        return pieces[0]
    corners = np.empty((0, 3))
    if pieces:
        # Each line of a chain starts where the one before it ends.
        corners = np.concatenate(
            [pieces[0], *(piece[1:] if len(piece) > 1 else piece for piece in pieces[1:])]
        )
    return corners


def _listed_corners(element: Element) -> Floats:
    """Return the (n, 3) corners in one posList, pos or coordinates element."""
    text = "" if element.text is None else element.text
    tag = local_name(element)
    if tag == "coordinates":
        text = text.replace(element.get("cs", ","), "\0").replace(element.get("ts", " "), " ")
        text = text.replace(element.get("decimal", "."), ".").replace("\0", ",")
    values = np.array(text.replace(",", " ").split(), float)
    dimension = len(values) if tag == "pos" and len(values) in (2, 3) else _dimension(element, values)
    if len(values) % dimension:
        raise ValueError("a ring is not a list of points")
    return checked_corners(values.reshape(-1, dimension))


def _dimension(element: Element, values: Floats) -> int:
    """Return whether a list of coordinates has two or three to a point.

    Files leave `srsDimension` out or state it wrongly, so it decides only if the ring closes both ways or
    neither way.
    """
    numbers = values.tolist()
    closes_in_3d = len(numbers) % 3 == 0 and numbers[:3] == numbers[-3:]
    closes_in_2d = len(numbers) % 2 == 0 and numbers[:2] == numbers[-2:]
    if closes_in_3d != closes_in_2d:
        return 3 if closes_in_3d else 2
    for holder in (element, *element.iterancestors()):
        if holder.get("srsDimension") is not None:
            return 2 if holder.get("srsDimension").strip() == "2" else 3
    return 3
