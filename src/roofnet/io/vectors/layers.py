"""One layer of a vector file, read through GDAL, with its text in the right code page."""

import codecs
import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.io.files import plain_path
from roofnet.model.building import Attribute
from roofnet.support.text import likely_encoding

# GDAL's codes for "any geometry" with z, m or both.
_GENERIC_TYPES = (2**31, -(2**31), 2000, 3000)
_LARGEST_JSON = 2**28
_SAMPLED_FEATURES = 200_000
# Latin-1 gives the bytes as they are.
_BYTES = "ISO-8859-1"
_WESTERN = "cp1252"
_GUESSED = "its text is not UTF-8, and is taken for Windows-1252; --encoding names another code page"


@dataclass(frozen=True)
class Layer:
    info: dict[str, Any]
    """As `pyogrio.read_info` gives it."""
    read: Callable[..., Any]
    """`pyogrio.raw.read`, for this layer."""
    warning: str | None
    guessed_encoding: str | None
    """If it is set, `read` gives the bytes of text as Latin-1."""

    @property
    def fields(self) -> list[str]:
        return [_recoded(name, self.guessed_encoding) for name in self.info["fields"].tolist()]

    def features(self, box: tuple[float, ...] | None) -> tuple[Any, Any, dict[str, list[Attribute | None]]]:
        """Their numbers, their geometries as WKB, and their fields."""
        meta, numbers, shapes, columns = self.read(bbox=box, return_fids=True, datetime_as_string=True)
        table = {
            _recoded(name, self.guessed_encoding): [
                _as_attribute(_recoded(value, self.guessed_encoding))
                for value in self._as_declared(name, kind, column, numbers)
            ]
            for name, kind, column in zip(meta["fields"].tolist(), meta["dtypes"], columns, strict=True)
        }
        return numbers, shapes, table

    def _as_declared(self, name: str, kind: str, column: Any, numbers: Any) -> list[Any]:
        """One null turns a whole column of integers or booleans into floats."""
        if column.dtype.kind != "f" or not kind.startswith(("int", "bool")):
            return list(column.tolist())
        is_set, values = ~np.isnan(column), np.full(len(column), None)
        if np.abs(column[is_set]).max(initial=0) < 2**53:
            values[is_set] = column[is_set].astype(kind).tolist()
        else:
            values[is_set] = self.read(columns=[name], read_geometry=False, fids=numbers[is_set])[3][
                0
            ].tolist()
        return list(values)


def _as_attribute(value: object) -> Attribute | None:
    """A list becomes JSON, as GDAL gives a nested object."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    return json.dumps(value.tolist(), ensure_ascii=False) if isinstance(value, np.ndarray) else str(value)


@contextmanager
def open_layer(path: Path, name: str | None, encoding: str | None) -> Iterator[Layer]:
    """Without a `name`, the only layer, or the only one that can hold polygons. Raises ValueError."""
    import pyogrio

    with suppress(ImportError):
        from pyogrio._geometry import GEOMETRY_TYPES

        # pyogrio lacks these, and so refuses a file that has one such layer.
        GEOMETRY_TYPES.update(dict.fromkeys(_GENERIC_TYPES, "Unknown"))
    try:
        encoding = encoding and codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(f"--encoding: {encoding!r} is no known code page") from None
    with warnings.catch_warnings(action="ignore"), plain_path(path) as plain:
        source: Path | bytes = plain
        is_western, guess = False, None
        # GDAL reads JSON only as UTF-8.
        if path.suffix.lower() in (".geojson", ".json") and path.stat().st_size < _LARGEST_JSON:
            likely = likely_encoding(content := path.read_bytes())
            source = content.decode(encoding or likely, errors="replace").lstrip("\ufeff").encode()
            encoding, is_western = None, not encoding and likely == _WESTERN
        try:
            chosen = _chosen(pyogrio.list_layers(source), name)
            # A layer that is read from memory may have a new name each time.
            options = {"layer": name or (chosen if source is plain else None)}
            if source is plain and not encoding:
                guess = _encoding_of(partial(pyogrio.raw.read, source, read_geometry=False, **options), path)
                encoding, is_western = guess and _BYTES, guess == _WESTERN
            info = dict(pyogrio.read_info(source, encoding=encoding, **options))
        except pyogrio.errors.DataSourceError as error:
            raise ValueError("is damaged, or is no vector file that GDAL reads") from error
        read = partial(pyogrio.raw.read, source, encoding=encoding, **options)
        try:
            yield Layer(info, read, _GUESSED if is_western else None, guess)
        except UnicodeDecodeError as error:
            raise ValueError(
                f"its text is not {error.encoding}; name its code page with --encoding"
            ) from error


def _chosen(layers: Any, name: str | None) -> str:
    kinds = {str(layer): kind for layer, kind in layers if kind}
    if name in kinds:
        return str(name)
    areas = [layer for layer, kind in kinds.items() if "Point" not in kind and "Line" not in kind] or [*kinds]
    if name or len(areas) != 1:
        raise ValueError(f"choose one of its layers with --layer: {', '.join(kinds) or 'it has none'}")
    return areas[0]


def _encoding_of(read: Callable[..., Any], path: Path) -> str | None:
    """None where what the file declares can be believed. A Shapefile's `.cpg` is often lost or wrong."""
    if path.suffix.lower() not in (".shp", ".dbf", ".shz", ".zip", ".csv") and not path.is_dir():
        return None

    def texts(encoding: str | None) -> list[str]:
        meta, _, _, columns = read(encoding=encoding, max_features=_SAMPLED_FEATURES)
        cells = (cell for column in (meta["fields"], *columns) if column.dtype == object for cell in column)
        return [cell for cell in cells if isinstance(cell, str) and not cell.isascii()]

    if not (raw := texts(_BYTES)):
        return None
    try:
        declared = texts(None)
    except UnicodeDecodeError:
        declared = None
    has_sidecar = any(path.with_suffix(ending).exists() for ending in (".cpg", ".CPG"))
    is_utf8 = 2 * sum(likely_encoding(text.encode("latin-1") + b" ") != _WESTERN for text in raw) > len(raw)
    if is_utf8 and (not has_sidecar or declared in (None, raw)):
        return "utf-8"
    return None if declared and (has_sidecar or declared != raw) else _WESTERN


def _recoded(value: Any, encoding: str | None) -> Any:
    """Text that was read as Latin-1. A field's width may have cut its last character in two."""
    return (
        value.encode("latin-1").decode(encoding, "replace") if encoding and isinstance(value, str) else value
    )
