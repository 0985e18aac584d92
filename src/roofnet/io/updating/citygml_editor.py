"""Copying a CityGML file with some buildings removed, replaced or added. All else stays as it is.

The file is read up to three times: to learn which ids go and which are linked to, to fetch what is both, and
to write. One child of the root is in memory at a time.
"""

from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np

from roofnet.io.citymodels.gml_stream import Element, elements_by_id, id_of, local_name
from roofnet.io.updating.edits import Edits, Key, relinked
from roofnet.io.updating.gml_buildings import Dialect, StrippedBuilding, is_for_gdal, new_member, version_of
from roofnet.io.updating.gml_links import LostTargets, content_ids, remove_property
from roofnet.io.updating.gml_members import RootChildren, is_element

_Buildings = list[tuple[Key, Element]]


class CityGMLEditor:
    """The editor of one file, which is copied from `source` to `target`."""

    def __init__(self, edits: Edits, source: Path, target: Path) -> None:
        self._edits = edits
        self._paths = source, target
        self._lost = LostTargets()
        self._dialect = Dialect()
        self._last_key: Key | None = None
        """The key of the file's last building, after which the new ones go."""
        self._taken_prefixes: set[str] = set()
        """What the ids start with that stay within buildings that have no id themselves."""

    def copy(self, open_file: Callable[[], IO[bytes]], output: IO[bytes]) -> None:
        """Copy the file that a function opens."""
        with open_file() as file:
            linked = self._look_through(RootChildren(file))
        if linked & self._lost.ids:
            with open_file() as file:
                children = RootChildren(file)
                for child in filter(is_element, children):
                    lost, _ = self._take_out(child, children.buildings_in(child))
                    self._lost.keep_needed(lost, linked)
        with open_file() as file:
            self._write(RootChildren(file), output)

    def _look_through(self, children: RootChildren) -> set[str]:
        """Note the file's version and the ids that go. Return the ids that are linked to from elsewhere."""
        linked = set()
        has_system = is_by_roofnet = False
        for child in filter(is_element, children):
            buildings = children.buildings_in(child)
            if local_name(child) == "boundedBy":
                has_system = bool(child.xpath("*/@srsName"))
            if local_name(child) == "description":
                is_by_roofnet = str(child.text).startswith("roofnet ")
            for key, building in buildings:
                self._note_dialect(building, has_system=has_system, is_by_roofnet=is_by_roofnet)
                self._last_key = key
            lost, _ = self._take_out(child, buildings)
            if any(id_of(building) is None for _, building in buildings):
                self._taken_prefixes |= {name.partition(".")[0] for name in elements_by_id(child)}
            for element in lost:
                self._lost.ids |= elements_by_id(element).keys()
            linked |= content_ids(child)
        return linked

    def _note_dialect(self, building: Element, *, has_system: bool, is_by_roofnet: bool) -> None:
        """Note what a building shows of the file's dialect."""
        system_name = self._dialect.system_name
        if not has_system and not system_name:
            system_name = next(map(str, building.xpath("(.//@srsName)[1]")), None)
        profile = "gdal" if is_by_roofnet and is_for_gdal(building) else self._dialect.profile
        self._dialect = Dialect(version_of(building), profile, system_name)

    def _take_out(
        self, child: Element, buildings: _Buildings
    ) -> tuple[list[Element], dict[Key, StrippedBuilding]]:
        """Take the removed buildings, and the shapes of the replaced ones, out of a child of the root.

        Return the elements that are taken out, and what is left of the replaced buildings.
        """
        lost = []
        stripped = {}
        for key, building in buildings:
            if key in self._edits.removed:
                holder = building.getparent()
                holder.remove(building)
                lost.append(building)
                if holder is not child:
                    remove_property(holder)
            elif key in self._edits.replaced:
                stripped[key] = StrippedBuilding(building)
                lost += stripped[key].lost
        return lost, stripped

    def _write(self, children: RootChildren, output: IO[bytes]) -> None:
        """Write the edited file."""
        output.write(children.opening())
        for child in children:
            buildings = children.buildings_in(child) if is_element(child) else []
            if not is_element(child) or self._edit(child, buildings):
                output.write(children.text_of(child))
            if buildings and buildings[-1][0] == self._last_key:
                for building in map(self._edits.in_file_order, self._edits.added()):
                    member = new_member(building, building.source_id, self._dialect)
                    if local_name(child) == "featureMember":
                        member.tag = child.tag
                    output.write(children.text_of_new(member))
        output.write(children.closing())

    def _edit(self, child: Element, buildings: _Buildings) -> bool:
        """Edit a child of the root in place, and tell whether it stays."""
        if local_name(child) == "boundedBy":
            self._widen_envelope(child)
        _, stripped = self._take_out(child, buildings)
        is_emptied = bool(buildings) and child.find("{*}*") is None
        # New ids may equal lost ones, so links are mended before the new shapes come in.
        if is_emptied or not self._lost.mend(child):
            return False
        for key, old in stripped.items():
            building = self._edits.in_file_order(self._edits.replacement(key))
            old.fill(building, self._id_prefix(key), self._dialect)
        for image in child.iter("{*}imageURI"):
            if image.text:
                image.text = relinked(image.text, *self._paths)
        return True

    def _id_prefix(self, key: Key) -> str:
        """Return what the ids within a rebuilt building start with, so that none is taken."""
        needed_ids = self._lost.needed_ids
        prefix = key.name + "_" * key.occurrence
        while prefix in self._taken_prefixes or any(name.startswith(f"{prefix}.") for name in needed_ids):
            prefix += "_"
        return prefix

    def _widen_envelope(self, bounds: Element) -> None:
        """Make the model's envelope hold the new geometry."""
        extent = self._edits.extent
        if extent is None:
            return
        sides = ("lowerCorner", extent[0], np.minimum), ("upperCorner", extent[1], np.maximum)
        for tag, corner, outermost in sides:
            element = bounds.find(f"{{*}}Envelope/{{*}}{tag}")
            try:
                old = np.array(element.text.split(), float)
                widened = outermost(old, corner[: len(old)].round(9))
            except (AttributeError, ValueError):  # It is missing, or has a form that is left alone.
                continue
            if (widened != old).any():
                element.text = " ".join(map(str, widened.tolist()))
