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

# The size of the largest template file, in bytes. A template is a page or two, so more is something else.
_LARGEST_FILE = 1_000_000


def load_templates(folder: Path | None = None) -> dict[str, Template]:
    """Return the shipped templates and those in `folder`, by name, which is the file's stem.

    A user's template replaces a shipped one of its name. Raise InputError if the folder cannot be read, has
    no template, or has a faulty one.
    """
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
    """Read the templates that come with the package, once."""
    folder = files("roofnet.reconstruction.methods.template") / "shipped"
    paths = sorted(folder.iterdir(), key=lambda path: path.name)
    return {template.name: template for template in map(_read, paths)}


@cache
def _read_once(path: Path, _modified: int) -> Template:
    """Read a user's template, once for each time at which its file was modified."""
    return _read(path)


def _read(path: Traversable) -> Template:
    """Read one template's file. Raise InputError, with the file and the cause, if it is faulty."""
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
