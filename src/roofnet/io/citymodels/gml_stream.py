"""Streaming the buildings out of a CityGML file, in memory that does not grow with what else it holds."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from lxml import etree

Element = Any
"""An element of lxml."""

HREF = "{http://www.w3.org/1999/xlink}href"

# The bytes that are parsed between two clearings of the tree.
_CHUNK_SIZE = 2**18
# The elements that can be the root of a city model.
_ROOTS = ("CityModel", "FeatureCollection", "Building")
# The children of the root that describe the whole model, and are kept.
_HEADER_TAGS = ("boundedBy", "description", "metaDataProperty")
# The elements that a building can link to in another city object.
_LINKED_TAGS = ("Polygon", "CompositeSurface", "MultiSurface", "OrientableSurface", "Solid", "MultiGeometry")


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace, which differs between the versions."""
    return str(element.tag).rpartition("}")[2]


def id_of(element: Element) -> str | None:
    """Return an element's gml:id, if it has one."""
    for key, value in element.items():
        if key.endswith("}id"):
            return str(value)
    return None


def elements_by_id(root: Element) -> dict[str, Element]:
    """Return all elements from `root` down that have an id."""
    return {name: element for element in root.iter("{*}*") if (name := id_of(element))}


def stream_buildings(file: IO[bytes]) -> Iterator[Element]:
    """Yield each Building element once it is whole. It is emptied when the next one is asked for."""
    return stream_elements(file, ["Building"])


def stream_elements(file: IO[bytes], names: Sequence[str]) -> Iterator[Element]:
    """Yield each outermost element that has one of these names, and discard all else but the header.

    Raise ValueError if the file is no city model.
    """
    # A terrain's list of coordinates can pass the parser's usual limit of 10 MB for a text.
    parser = etree.XMLPullParser(
        events=("start", "end"),
        tag=[f"{{*}}{name}" for name in {*names, *_ROOTS}],
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        huge_tree=True,
    )
    root = None
    unfinished: Element = None
    while chunk := file.read(_CHUNK_SIZE):
        with _naming_damage():
            parser.feed(chunk)
        for event, element in parser.read_events():
            if root is None:
                root = element.getroottree().getroot()
            if event == "start" and unfinished is None and local_name(element) in names:
                unfinished = element
            elif event == "end" and element is unfinished:
                yield element
                element.clear()
                unfinished = None
        if root is not None:
            _discard_finished(root, unfinished)
    with _naming_damage():
        parser.close()
    if root is None:
        raise ValueError("not a CityGML file")


@contextmanager
def _naming_damage() -> Iterator[None]:
    """Turn the parser's error into a ValueError that says what kind of fault it is."""
    try:
        yield
    except etree.XMLSyntaxError as error:
        raise ValueError(f"broken XML: {error.msg}") from error


def _discard_finished(root: Element, unfinished: Element | None) -> None:
    """Remove all that has been parsed to its end, except the header and what is inside `unfinished`.

    The parser is always within the last child of the last child and so on, so all before those is finished.
    """
    element = root
    while element is not unfinished and len(element):
        last = element[-1]
        if element is root:
            for child in root[:-1]:
                if local_name(child) not in _HEADER_TAGS:
                    child.clear()
                    root.remove(child)
            if local_name(last) in _HEADER_TAGS:
                return
        else:
            del element[:-1]
        element = last


class SharedGeometry:
    """The geometry that buildings link to outside themselves, such as a party wall or a template.

    Few files have any, so it is gathered, in two further passes, only once a link asks for it.
    """

    def __init__(self, open_file: Callable[[], IO[bytes]]) -> None:
        self._open_file = open_file
        self._by_id: dict[str, Element] | None = None

    def get(self, name: str) -> Element | None:
        """Return the element with this id, or None if the file has no such geometry."""
        if self._by_id is None:
            self._by_id = self._gather(self._wanted_ids())
        return self._by_id.get(name)

    def _wanted_ids(self) -> set[str]:
        """Return the ids that a building links to and does not hold."""
        wanted = set()
        with self._open_file() as file:
            for building in stream_buildings(file):
                links = {element.get(HREF, "").removeprefix("#") for element in building.iter("{*}*")}
                wanted |= links - elements_by_id(building).keys()
        return wanted

    def _gather(self, wanted: set[str]) -> dict[str, Element]:
        """Return copies of the geometries that have these ids, by their ids and those within them."""
        found: dict[str, Element] = {}
        with self._open_file() as file:
            for geometry in stream_elements(file, _LINKED_TAGS):
                for name, element in elements_by_id(geometry).items():
                    if name in wanted:
                        found |= elements_by_id(copy.deepcopy(element))
        return found
