"""One layer of a vector file, read through GDAL, with its text in the right code page."""

import codecs
import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roofnet.geometry.arrays import Ints
from roofnet.io.files import plain_path, text_encoding
from roofnet.io.vectors import spreadsheets
from roofnet.model.building import Attribute
from roofnet.support.text import likely_encoding

# GDAL's codes for "any geometry" with z, m or both.
_GENERIC_TYPES = (2**31, -(2**31), 2000, 3000)
# The most bytes of a JSON file that is recoded in memory. A larger one must be UTF-8.
_LARGEST_JSON = 2**28
# The number of features whose text is looked at to guess a code page.
_SAMPLED_FEATURES = 200_000
# The endings of the files whose code page is often not declared, or declared wrongly.
_UNSURE_ENDINGS = (".shp", ".dbf", ".shz", ".zip", ".csv")
# Latin-1, the code page that gives the bytes as they are.
_BYTES = "ISO-8859-1"
# The code page that is assumed for text that is not UTF-8.
_WESTERN = "cp1252"
# The warning that says so.
_GUESSED = "its text is not UTF-8, and is taken for Windows-1252; --encoding names another code page"


class LayerColumns(NamedTuple):
    """The features of a layer, by column."""

    numbers: Ints
    """GDAL's id of each feature."""
    shapes: Any
    """An array with each feature's geometry as WKB, or None."""
    table: dict[str, list[Attribute | None]]
    """The values of each field."""


@dataclass(frozen=True)
class Layer:
    """A layer that is open for reading."""

    info: dict[str, Any]
    """The layer's description, as `pyogrio.read_info` gives it."""
    read: Callable[..., Any]
    """The function `pyogrio.raw.read`, bound to this layer."""
    warning: str | None
    guessed_encoding: str | None
    """The code page of the text, if it had to be guessed. Then `read` gives the bytes of text as Latin-1."""

    @property
    def fields(self) -> list[str]:
        """Return the names of the fields."""
        return [self._recode(name) for name in self.info["fields"].tolist()]

    def features(self, box: tuple[float, ...] | None) -> LayerColumns:
        """Read the features that reach a box in the layer's own system, or all of them without one."""
        meta, numbers, shapes, columns = self.read(bbox=box, return_fids=True, datetime_as_string=True)
        table = {}
        for name, kind, column in zip(meta["fields"].tolist(), meta["dtypes"], columns, strict=True):
            values = self._values_as_declared(name, kind, column, numbers)
            table[self._recode(name)] = [_as_attribute(self._recode(value)) for value in values]
        return LayerColumns(numbers, shapes, table)

    def _values_as_declared(self, name: str, kind: str, column: Any, numbers: Ints) -> list[Any]:
        """Return a field's values in the numpy type `kind` that it declares, with None for a null.

        One null makes pyogrio turn a whole column of integers or booleans into floats.
        """
        if column.dtype.kind != "f" or not kind.startswith(("int", "bool")):
            return list(column.tolist())
        is_set = ~np.isnan(column)
        values = np.full(len(column), None)
        if np.abs(column[is_set]).max(initial=0) < 2**53:
            values[is_set] = column[is_set].astype(kind).tolist()
        else:
            # The floats have lost digits, so the field is read again without its nulls.
            _, _, _, (exact,) = self.read(columns=[name], read_geometry=False, fids=numbers[is_set])
            values[is_set] = exact.tolist()
        return list(values)

    def _recode(self, value: Any) -> Any:
        """Decode a text that was read as Latin-1 in the guessed code page, and pass other values on."""
        if not (self.guessed_encoding and isinstance(value, str)):
            return value
        # A field's width may have cut its last character in two.
        return value.encode("latin-1").decode(self.guessed_encoding, "replace")


def _as_attribute(value: object) -> Attribute | None:
    """Return a field's value as text or a finite number. A list becomes JSON, as a nested object does."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray):
        return json.dumps(value.tolist(), ensure_ascii=False)
    return str(value)


@contextmanager
def open_layer(path: Path, name: str | None, encoding: str | None) -> Iterator[Layer]:
    """Open the named layer, or else the only one, or the only one that can hold polygons.

    Without an `encoding`, the code page is the file's own or is guessed. Raise ValueError on a bad file.
    """
    import pyogrio

    _register_generic_types()
    encoding = _codec_name(encoding) if encoding else None
    is_json = path.suffix.lower() in (".geojson", ".json")
    with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
        if path.suffix.lower() in spreadsheets.ENDINGS and path.is_file():
            if text_encoding(path) != "utf-8-sig":
                encoding = "utf-8"  # The copy of a table in UTF-16 is in that.
            path = stack.enter_context(spreadsheets.plain_table(path))
        plain = stack.enter_context(plain_path(path))
        try:
            if is_json and path.stat().st_size < _LARGEST_JSON:
                layer = _json_layer(path, name, encoding)
            else:
                layer = _file_layer(path, plain, name, encoding)
        except pyogrio.errors.DataSourceError as error:
            raise ValueError("is damaged, or is no vector file that GDAL reads") from error
        try:
            yield layer
        except UnicodeDecodeError as error:
            raise ValueError(
                f"its text is not {error.encoding}; name its code page with --encoding"
            ) from error


def _register_generic_types() -> None:
    """Teach pyogrio the kinds of "any geometry" that it lacks, and for which it would refuse a whole file."""
    with suppress(ImportError):
        from pyogrio._geometry import GEOMETRY_TYPES

        GEOMETRY_TYPES.update(dict.fromkeys(_GENERIC_TYPES, "Unknown"))


def _codec_name(encoding: str) -> str:
    """Return Python's name for a code page that the user has named. Raise ValueError if it has none."""
    try:
        return codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(f"--encoding: {encoding!r} is no known code page") from None


def _json_layer(path: Path, name: str | None, encoding: str | None) -> Layer:
    """Return the layer of a JSON file from a copy in memory, since GDAL reads JSON only as UTF-8."""
    import pyogrio

    content = path.read_bytes()
    warning = None
    if encoding is None:
        encoding = likely_encoding(content)
        warning = _GUESSED if encoding == _WESTERN else None
    source = content.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    # This only checks the name. A layer that is read from memory may have a new name each time.
    _choose_layer(pyogrio.list_layers(source), name)
    name = name if name else None
    info = dict(pyogrio.read_info(source, layer=name))
    return Layer(info, partial(pyogrio.raw.read, source, layer=name), warning, None)


def _file_layer(path: Path, plain: Path, name: str | None, encoding: str | None) -> Layer:
    """Return a layer that GDAL reads from the disk. `plain` is the name under which pyogrio gets the file."""
    import pyogrio

    name = _choose_layer(pyogrio.list_layers(plain), name)
    read = partial(pyogrio.raw.read, plain, layer=name)
    guess = None if encoding else _guess_encoding(read, path)
    if guess:
        encoding = _BYTES
    info = dict(pyogrio.read_info(plain, layer=name, encoding=encoding))
    return Layer(info, partial(read, encoding=encoding), _GUESSED if guess == _WESTERN else None, guess)


def _choose_layer(layers: Any, name: str | None) -> str:
    """Return the name of the layer to read, from pyogrio's rows of name and kind of geometry."""
    kinds = {str(layer): kind for layer, kind in layers if kind}
    if not kinds:
        raise ValueError("holds no geometry; a table needs a column of polygons as WKT, each in one cell")
    if name in kinds:
        return str(name)
    with_areas = [layer for layer, kind in kinds.items() if "Point" not in kind and "Line" not in kind]
    choices = with_areas if with_areas else list(kinds)
    if name or len(choices) != 1:
        raise ValueError(f"choose one of its layers with --layer: {', '.join(kinds)}")
    return choices[0]


def _guess_encoding(read: Callable[..., Any], path: Path) -> str | None:
    """Guess the code page of the layer that `read` reads, or return None if the file can be believed.

    A Shapefile's `.cpg` is often lost or wrong, and a CSV has none.
    """
    if path.suffix.lower() not in _UNSURE_ENDINGS and not path.is_dir():
        return None
    as_bytes = _non_ascii_texts(read, _BYTES)
    if not as_bytes:
        return None
    try:
        as_declared = _non_ascii_texts(read, None)
    except UnicodeDecodeError:
        as_declared = None
    has_sidecar = any(path.with_suffix(ending).exists() for ending in (".cpg", ".CPG"))
    # The space makes a text that ends in half a character count against UTF-8.
    utf8_count = sum(likely_encoding(text.encode("latin-1") + b" ") != _WESTERN for text in as_bytes)
    is_mostly_utf8 = 2 * utf8_count > len(as_bytes)
    if is_mostly_utf8 and (not has_sidecar or as_declared in (None, as_bytes)):
        return "utf-8"
    # Without a sidecar, a table may still name its code page in its own header.
    if as_declared and (has_sidecar or as_declared != as_bytes):
        return None
    return _WESTERN


def _non_ascii_texts(read: Callable[..., Any], encoding: str | None) -> list[str]:
    """Return the names of fields and the values of the first features that are not plain ASCII."""
    meta, _, _, columns = read(encoding=encoding, read_geometry=False, max_features=_SAMPLED_FEATURES)
    cells = (cell for column in (meta["fields"], *columns) if column.dtype == object for cell in column)
    return [cell for cell in cells if isinstance(cell, str) and not cell.isascii()]
