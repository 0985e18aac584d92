"""The shipped templates, and those in a user's folder."""

import tomllib
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from pydantic import ValidationError

from roofnet.errors import InputError
from roofnet.reconstruction.methods.template.declaration import Template, TemplateFile
from roofnet.settings import faults_of
from roofnet.support.text import decoded

# In bytes. A template is a page or two, so a larger file is something else.
_LARGEST_FILE = 1_000_000


def load_templates(folder: Path | None = None) -> dict[str, Template]:
    """By name, which is the file's stem. A user's template replaces a shipped one of its name."""
    if folder is None:
        return _shipped()
    try:
        paths = sorted(
            path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != "."
        )
        if not paths:
            raise InputError(f"{folder}: holds no .toml file")
        return _shipped() | {path.stem: _read_once(path, path.stat().st_mtime_ns) for path in paths}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error


@cache
def _shipped() -> dict[str, Template]:
    paths = sorted(
        (files("roofnet.reconstruction.methods.template") / "shipped").iterdir(), key=lambda path: path.name
    )
    return {template.name: template for template in map(_read, paths)}


@cache
def _read_once(path: Path, _modified: int) -> Template:
    return _read(path)


def _read(path: Traversable) -> Template:
    with path.open("rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    try:
        if len(content) > _LARGEST_FILE:
            raise ValueError(f"is larger than the {_LARGEST_FILE} bytes that a template may have")
        declared = TemplateFile.model_validate(tomllib.loads(decoded(content)))
        return Template.from_file(path.name.rpartition(".")[0], declared)
    except ValidationError as error:
        raise InputError(f"{path}: {faults_of(error, TemplateFile)}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from error
