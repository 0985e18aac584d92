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

_Model = TypeVar("_Model", bound=BaseModel)


def read_config(path: Path, kind: type[_Model]) -> _Model:
    with reading(path):
        return _validated(kind, tomllib.loads(read_text(path)), str(path))


def read_settings(path: Path | None, overrides: Mapping[str, object]) -> Settings:
    """A file's settings under those overrides that are not None. Its paths start from its own folder."""
    values = read_config(path, Settings).model_dump(exclude_unset=True) if path else {}
    if path:
        values |= {
            name: path.absolute().parent / value.expanduser()
            for name, value in values.items()
            if isinstance(value, Path)
        }
    values |= {name: value for name, value in overrides.items() if value is not None}
    return _validated(Settings, values, "settings")


def with_values(settings: Settings, values: Mapping[str, object], origin: str) -> Settings:
    return _validated(Settings, {**settings.model_dump(exclude_unset=True), **values}, origin)


def _validated(kind: type[_Model], values: Mapping[str, object], origin: str) -> _Model:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{origin}: {faults_of(error, kind)}") from error


def default_file() -> str:
    """Every setting with its meaning, its range and its default. One that is unset stands as a comment."""
    blocks = []
    for name, field in Settings.model_fields.items():
        bounds = range_of(field)
        words = f"{field.description} {bounds.capitalize()}." if bounds else str(field.description)
        value = f"# {name} =" if field.default is None else f"{name} = {json.dumps(field.default)}"
        blocks.append(
            "\n".join([*textwrap.wrap(words, 100, initial_indent="# ", subsequent_indent="# "), value, ""])
        )
    return "\n".join(blocks)


def settings_table() -> str:
    """The same in Markdown, for the manual."""
    rows = [
        f"| `{name}` | `{json.dumps(field.default)}` | {range_of(field)} | {field.description} |".replace(
            "`null`", "unset"
        )
        for name, field in Settings.model_fields.items()
    ]
    return "\n".join(["| name | default | range | meaning |", "| --- | --- | --- | --- |", *rows, ""])
