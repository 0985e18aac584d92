"""Settings from TOML files."""

import json
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from roofnet.errors import InputError
from roofnet.io.files import read_text, reading
from roofnet.settings import Settings, faults_of, range_of

_Schema = TypeVar("_Schema", bound=BaseModel)


def read_config(path: Path, kind: type[_Schema]) -> _Schema:
    """Read a TOML file into the pydantic model `kind`. Raise `InputError` with all that is wrong in it."""
    with reading(path):
        return _validate(kind, tomllib.loads(read_text(path)), str(path))


def read_settings(path: Path | None, overrides: Mapping[str, object]) -> Settings:
    """Return a file's settings, or the defaults, with those `overrides` that are not None on top.

    A relative path in the file starts from the file's own folder.
    """
    values = {}
    if path:
        for name, value in read_config(path, Settings).model_dump(exclude_unset=True).items():
            values[name] = path.absolute().parent / value.expanduser() if isinstance(value, Path) else value
    values |= {name: value for name, value in overrides.items() if value is not None}
    return _validate(Settings, values, "settings")


def with_values(settings: Settings, values: Mapping[str, object], origin: str) -> Settings:
    """Return the settings with some values replaced. An error names `origin` as where those came from."""
    return _validate(Settings, {**settings.model_dump(exclude_unset=True), **values}, origin)


def _validate(kind: type[_Schema], values: Mapping[str, object], origin: str) -> _Schema:
    """Make a `kind` of the values, or raise an `InputError` that names `origin` and each fault."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{origin}: {faults_of(error, kind)}") from error


def default_file() -> str:
    """Return a TOML file with every setting's meaning, range and default. One that is unset is a comment."""
    blocks = []
    for name, field in Settings.model_fields.items():
        bounds = range_of(field)
        meaning = f"{field.description} {bounds.capitalize()}." if bounds else str(field.description)
        comment = textwrap.wrap(meaning, 100, initial_indent="# ", subsequent_indent="# ")
        assignment = f"# {name} =" if field.default is None else f"{name} = {json.dumps(field.default)}"
        if name == "min_density":  # A value that is set holds for large roofs too, even the default's.
            assignment = f"# {assignment}"
        blocks.append("\n".join([*comment, assignment, ""]))
    return "\n".join(blocks)


def settings_table() -> str:
    """Return the manual's Markdown table of every setting's default, range and meaning."""
    lines = ["| name | default | range | meaning |", "| --- | --- | --- | --- |"]
    for name, field in Settings.model_fields.items():
        default = "unset" if field.default is None else f"`{json.dumps(field.default)}`"
        lines.append(f"| `{name}` | {default} | {range_of(field)} | {field.description} |")
    return "\n".join(lines) + "\n"
