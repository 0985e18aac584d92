"""Mending the links in a CityGML file that lead into what an update takes out of it."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field

from lxml import etree

from roofnet.io.citymodels.gml_stream import HREF, Element, elements_by_id, id_of, local_name

# The properties that only relate one city object to another. Any other link stands for its target's content.
_RELATIONS = ("groupMember", "parent", "generalizesTo", "relatedTo", "cityObjectMember", "featureMember")
# The objects that version 3.0 wraps round a relation or a target, and that mean nothing without it.
_WRAPPERS = ("Role", "CityObjectRelation", "TextureAssociation")
# The elements, from one down, that link to an element of the same file.
_find_links = etree.XPath(
    "descendant-or-self::*[starts-with(@xlink:href, '#')]",
    namespaces={"xlink": "http://www.w3.org/1999/xlink"},
)


def linked_ids(element: Element) -> set[str]:
    """Return the ids that an element, or any within it, links to."""
    return {link.get(HREF)[1:] for link in _find_links(element)}


def remove_property(holder: Element) -> None:
    """Remove a property from its object, and that object too if it is only a wrapper."""
    if local_name(holder.getparent()) in _WRAPPERS:
        holder = holder.getparent().getparent()
    holder.getparent().remove(holder)


@dataclass(eq=False)
class LostTargets:
    """The ids that an update takes out of a file, and those of their elements that others still need."""

    ids: set[str] = field(default_factory=set)
    needed_ids: set[str] = field(default_factory=set)
    """The ids of the elements that remaining links lead to, and of all within those."""
    _needed: dict[str, Element] = field(default_factory=dict)
    _moved: set[str] = field(default_factory=set)

    def keep_needed(self, lost: Iterable[Element], linked: set[str]) -> None:
        """Keep copies of the lost elements that are linked to, such as a shared wall, template or address.

        What those link to in turn is kept as well.
        """
        by_id = {name: element for root in lost for name, element in elements_by_id(root).items()}
        pending = sorted(by_id.keys() & linked)
        for name in pending:
            self._needed[name] = copy.deepcopy(by_id[name])
            self.needed_ids |= elements_by_id(by_id[name]).keys()
            pending += sorted((linked_ids(by_id[name]) & by_id.keys()).difference(pending))

    def mend(self, child: Element) -> bool:
        """Mend the links in a child of the root, and tell whether it stays.

        Shared content moves to the first link that asks for it. Relations to what is gone are removed, and so
        are the targets of textures and materials.
        """
        if not self.ids:
            return True
        pending = _find_links(child)
        for link in pending:
            name = link.get(HREF)[1:]
            if name not in self.ids:
                continue
            if local_name(link) in _RELATIONS or name not in self._needed:
                if link is child:
                    return False
                remove_property(link)
            elif name not in self._moved:
                pending += _find_links(self._move(name, link))
        for target in list(child.iter("{*}target")):
            # Some files leave out the "#".
            name = (target.get("uri") or target.text or "").strip().removeprefix("#")
            if name in self.ids and name not in self.needed_ids:
                remove_property(target)
        return True

    def _move(self, name: str, link: Element) -> Element:
        """Put a needed element in the place of a link to it, and return it."""
        content = copy.deepcopy(self._needed[name])
        content.tail = None
        # What has moved already, as a part of something else, must not be there twice.
        for inner in list(content.iterdescendants("{*}*")):
            if id_of(inner) in self._moved:
                inner.getparent().set(HREF, f"#{id_of(inner)}")
                inner.getparent().remove(inner)
        self._moved |= elements_by_id(content).keys()
        del link.attrib[HREF]
        link.append(content)
        return content


def content_ids(element: Element) -> set[str]:
    """Return the ids that an element links to for their content, and does not hold itself."""
    wanted = {link.get(HREF)[1:] for link in _find_links(element) if local_name(link) not in _RELATIONS}
    return wanted - elements_by_id(element).keys() if wanted else wanted
