"""Streaming the children of a CityGML file's root, whole and with nothing dropped, and writing them back."""

import re
from collections.abc import Iterator
from typing import IO

from lxml import etree

from roofnet.io.citymodels.gml_stream import Element, id_of, local_name
from roofnet.io.updating.edits import Key, KeyCounter

# The bytes that are parsed at once.
_CHUNK_SIZE = 2**18
# The declaration of a namespace in a start tag.
_DECLARATION = re.compile(rb' xmlns(?::([^=\s]+))?="([^"]*)"')


def is_element(node: Element) -> bool:
    """Tell whether a node is an element, and no comment or instruction."""
    return isinstance(node.tag, str)


class RootChildren:
    """The children of a file's root, of which only a few are in memory at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        """Parse a file up to its root. Raise ValueError if that is no collection of features."""
        self._file = file
        self._parser = etree.XMLPullParser(
            events=("start",),
            tag=["{*}CityModel", "{*}FeatureCollection"],
            resolve_entities=False,
            no_network=True,
            huge_tree=True,
        )
        self._keys = KeyCounter()
        self._building_count = 0
        while not (events := list(self._parser.read_events())):
            if not self._feed():
                raise ValueError("has no CityModel, so its buildings cannot be replaced")
        self._root: Element = events[0][1].getroottree().getroot()

    def __iter__(self) -> Iterator[Element]:
        """Yield each child of the root, comments too. It is discarded when the next is asked for."""
        has_more = True
        while has_more:
            has_more = self._feed()
            if not has_more:
                self._parser.close()
            # Until the end, the parser is within the last child.
            for child in self._root[:-1] if has_more else self._root[:]:
                yield child
                if is_element(child):
                    child.clear()
                self._root.remove(child)

    def buildings_in(self, child: Element) -> list[tuple[Key, Element]]:
        """Return the buildings in a child of the root with their keys. Ask once for each child, in order."""
        found = []
        for element in child.iter("{*}Building"):
            if next(element.iterancestors("{*}Building"), None) is None:
                self._building_count += 1
                name = id_of(element)
                if name is None:
                    name = f"building-{self._building_count}"
                found.append((self._keys.next(name), element))
        return found

    def opening(self) -> bytes:
        """Return the text up to the root's first child: the declaration, any comments, and the start tag."""
        before = [etree.tostring(node, encoding="utf-8") for node in self._root.itersiblings(preceding=True)]
        doctype = self._root.getroottree().docinfo.doctype.encode()
        start_tag = etree.tostring(self._empty_root(), encoding="utf-8").removesuffix(b"/>") + b">"
        lines = [b'<?xml version="1.0" encoding="UTF-8"?>', doctype, *reversed(before), start_tag]
        return b"\n".join(filter(None, lines)) + b"\n"

    def closing(self) -> bytes:
        """Return the root's end tag."""
        root = self._empty_root()
        prefix = f"{root.prefix}:" if root.prefix else ""
        return f"</{prefix}{local_name(root)}>\n".encode()

    def text_of(self, child: Element) -> bytes:
        """Return a child of the root as text, without the namespaces that the root declares."""
        text: bytes = etree.tostring(child, encoding="utf-8")
        if not is_element(child):
            return text
        inherited = {(prefix or "").encode(): uri.encode() for prefix, uri in self._root.nsmap.items()}

        def unless_inherited(match: re.Match[bytes]) -> bytes:
            return b"" if inherited.get(match[1] or b"") == match[2] else match[0]

        start_tag, bracket, rest = text.partition(b">")
        return _DECLARATION.sub(unless_inherited, start_tag) + bracket + rest

    def text_of_new(self, element: Element) -> bytes:
        """Return an element as the text of a further child of the root, with the file's own prefixes."""
        self._empty_root().append(element)
        return self.text_of(element)

    def _feed(self) -> bool:
        """Parse more of the file, and tell whether there was any."""
        chunk = self._file.read(_CHUNK_SIZE)
        if chunk:
            self._parser.feed(chunk)
        return bool(chunk)

    def _empty_root(self) -> Element:
        """Return a copy of the root without its content."""
        return etree.Element(self._root.tag, self._root.attrib, self._root.nsmap)
