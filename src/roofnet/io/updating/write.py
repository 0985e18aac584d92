"""Writing the updated model: in the old one's own format with nothing lost, or in any other."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from roofnet.io.citymodels.catalogue import WriteOptions
from roofnet.io.citymodels.read import model_ending, open_model, read_model
from roofnet.io.citymodels.write import write_models
from roofnet.io.files import atomic, reading
from roofnet.io.updating.attributes import beside_owners, owners_names
from roofnet.io.updating.citygml_editor import CityGMLEditor
from roofnet.io.updating.cityjson_editor import CityJSONEditor
from roofnet.io.updating.edits import Edits, KeyCounter
from roofnet.io.updating.gml_buildings import version_of
from roofnet.io.updating.gml_members import RootChildren, is_element
from roofnet.model.building import Building
from roofnet.settings import Settings

FORMATS = {
    **dict.fromkeys((".gml", ".xml", ".gml3"), "CityGML"),
    ".json": "CityJSON",
    ".jsonl": "CityJSONSeq",
}
"""The formats that can be updated, by their endings."""

# The endings that ask for CityGML 3.0. Any other of CityGML's keeps the model's version.
_ENDINGS_3 = (".gml3", ".v3.gml")


def write_updated(model: Path, output: Path, edits: Edits, settings: Settings) -> list[str]:
    """Write a model with some edits, and return notes for the user."""
    kind = FORMATS[model_ending(model)]
    is_new_version = (
        kind == "CityGML" and output.name.lower().endswith(_ENDINGS_3) and not _is_version_3(model)
    )
    if FORMATS.get(output.suffix.lower()) != kind or is_new_version:
        options = WriteOptions(keeps_all_levels=True)
        notes = write_models(_edited_buildings(model, edits), [output], settings, options)
        return [f"Warning: {output} is not in the model's format, so it has only the buildings", *notes]
    with reading(model), atomic(output) as target:
        if kind == "CityGML":
            CityGMLEditor(edits, model, output).copy(partial(open_model, model), target)
        else:
            editor = CityJSONEditor(edits, model, output)
            copy = editor.copy_document if kind == "CityJSON" else editor.copy_sequence
            with open_model(model) as file:
                copy(file, target)
    return []


def _is_version_3(model: Path) -> bool:
    """Tell whether a CityGML file's first building is in version 3.0."""
    with reading(model), open_model(model) as file:
        children = RootChildren(file)
        for child in filter(is_element, children):
            for _, building in children.buildings_in(child):
                return version_of(building) == "3.0"
    return False


def _edited_buildings(model: Path, edits: Edits) -> Iterator[Building]:
    """Yield the buildings of the updated model, as far as roofnet's readers take them."""
    keys = KeyCounter()
    for stored in read_model(model):
        key = keys.next(stored.name)
        if key in edits.replaced:
            yield _merged(stored.building, edits.replacement(key))
        elif key not in edits.removed:
            yield stored.building
    yield from edits.added()


def _merged(old: Building, new: Building) -> Building:
    """Return a rebuilt building with the attributes of the old one's owner."""
    kept = owners_names(old.attributes)
    # The reader gives every building a status.
    if old.status == "ok":
        kept.discard("status")
    owners = {name: value for name, value in old.attributes.items() if name in kept}
    return replace(new, attributes={**beside_owners(new, kept).attributes, **owners})
