"""The formats of a journal's header, and the migration of older ones to today's.

Format 2 has a run's options as an object. Format 1 had them as the text of a Python tuple, which is parsed
here and never evaluated. The files of the stages are the same in both, and
`store.py` reads the points of either.
"""

import ast
from typing import Any

JOURNAL_FORMAT = 2


def migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Return a journal's header in today's format, or raise ValueError if it is newer or damaged."""
    if header["version"] == JOURNAL_FORMAT:
        return header
    if header["version"] != 1:
        raise ValueError(f"journal format {header['version']} needs a newer roofnet")
    return header | {
        "version": JOURNAL_FORMAT,
        "earlier versions": header.get("earlier versions", []),
        "options": _options_of_format_1(header),
    }


def _options_of_format_1(header: dict[str, Any]) -> dict[str, Any]:
    """Gather the options from a header of format 1, as `Run.identity` gives them today."""
    try:
        options = _value_of(ast.parse(header["options"], mode="eval").body)
    except SyntaxError as error:
        raise ValueError("its options are damaged") from error
    georeference, ground_height, fields, selection, is_scene = options
    id_field, layer = fields if fields else (None, None)
    return {
        "mode": "scene" if is_scene else "buildings",
        "crs": georeference["crs"],
        "units": georeference["units"],
        "to_crs": georeference["to_crs"],
        "ground_height": ground_height,
        "id_field": id_field,
        "layer": layer,
        "encoding": header.get("encoding"),
        "bbox": selection["box"],
        "ids": selection["ids"],
        "exclusive": bool(header.get("choice of --exclusive")),
    }


def _value_of(node: ast.expr) -> Any:
    """Read an expression as JSON values: a tuple as a list, and `Name(key=value)` as a dictionary."""
    if isinstance(node, ast.Tuple):
        return [_value_of(item) for item in node.elts]
    if isinstance(node, ast.Call):
        return {keyword.arg: _value_of(keyword.value) for keyword in node.keywords}
    return ast.literal_eval(node)
