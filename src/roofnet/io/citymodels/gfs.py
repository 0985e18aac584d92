"""The `.gfs` file, which tells GDAL the columns of a GML file, so that it need not guess their types."""

from collections.abc import Mapping
from pathlib import Path

from lxml import etree

from roofnet.io.files import atomic

# GDAL's type and subtype for each type of column. CityGML holds a boolean as 0 or 1.
_TYPES = {
    str: ("String", None),
    float: ("Real", None),
    int: ("Integer", "Integer64"),
    bool: ("Integer", None),
}


def write_gfs(model: Path, columns: Mapping[str, type], srs_name: str | None) -> None:
    """Write the `.gfs` file beside a model, replacing any that GDAL or roofnet left there.

    GDAL ignores one that is older than its model, so call this once the model is written.
    """
    root = etree.Element("GMLFeatureClassList")
    layer = etree.SubElement(root, "GMLFeatureClass")
    _add_texts(layer, Name="Building", ElementPath="Building", SRSName=srs_name)
    for name, kind in columns.items():
        field_type, subtype = _TYPES[kind]
        column = etree.SubElement(layer, "PropertyDefn")
        _add_texts(column, Name=name, ElementPath=name, Type=field_type, Subtype=subtype)
    with atomic(model.with_suffix(".gfs")) as file:
        file.write(etree.tostring(root, encoding="utf-8", pretty_print=True))


def _add_texts(parent: etree._Element, **texts: str | None) -> None:
    """Add a child element for each keyword whose text is not None."""
    for tag, text in texts.items():
        if text is not None:
            etree.SubElement(parent, tag).text = text
