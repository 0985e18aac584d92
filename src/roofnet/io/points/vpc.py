"""Virtual point clouds: lists of point files, as collections of STAC items."""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.io.files import read_text, reading, visible
from roofnet.io.points import ept
from roofnet.io.points.listed import ListedPath, Region, reaches
from roofnet.io.systems import known
from roofnet.support.text import decoded

ENDINGS = (".vpc", ".vpz")
"""The endings of a virtual point cloud: plain, and in a zip."""

# The roles of the assets that hold no points, or only a thinned copy of them.
_OTHER_ROLES = {"overview", "thumbnail", "metadata"}
# The most bytes that a zipped list may unpack to.
_LARGEST_LIST = 2**30

_Object = Mapping[str, Any]


def listed_files(listing: Path, region: Region | None = None) -> list[Path]:
    """Return the files that a virtual point cloud lists, but for those that it places outside `region`.

    An EPT among them gives its nodes. Raise ValueError if the list is damaged, or a needed file is remote.
    """
    files: list[Path] = []
    for item in _read_items(listing):
        asset = _data_asset(item)
        # What an asset says of its projection counts before what its item says.
        properties = {**item["properties"], **asset} if item.get("properties") else asset
        system = _system_of(properties)
        if region and not _may_reach(item, properties, system, region):
            continue
        path = _local_path(str(asset["href"]), listing.parent)
        if path.name == ept.DESCRIPTION:
            with reading(path):
                files += [ListedPath.of(node, system) for node in ept.nodes_of(path, region, system)]
        else:
            files.append(ListedPath.of(path, system))
    return files


def _read_items(listing: Path) -> list[_Object]:
    """Return the STAC items in a virtual point cloud, of which there must be at least one."""
    collection = json.loads(_unzip(listing) if listing.suffix.lower() == ".vpz" else read_text(listing))
    items = collection.get("features") if isinstance(collection, dict) else None
    if not (items and isinstance(items, list) and all(isinstance(item, dict) for item in items)):
        raise ValueError('is no virtual point cloud, or an empty one: it has no "features" that list files')
    return items


def _unzip(listing: Path) -> str:
    """Return the text of the one `.vpc` file in a `.vpz`."""
    with zipfile.ZipFile(listing) as archive:
        members = {listing / member.filename.lstrip("/"): member for member in archive.infolist()}
        lists = [members[path] for path in visible(listing, members) if path.suffix.lower() == ".vpc"]
        if len(lists) != 1:
            raise ValueError(f"must hold one .vpc file, and holds {len(lists)}")
        if lists[0].file_size > _LARGEST_LIST:
            raise ValueError("unpacks to over 1 GiB")
        return decoded(archive.read(lists[0]))


def _data_asset(item: _Object) -> _Object:
    """Return the asset with an item's points: by its name, by its role, or as the first without another."""
    assets: Mapping[str, _Object] = item["assets"]
    if "data" in assets:
        return assets["data"]
    for asset in assets.values():
        if "data" in asset.get("roles", ()):
            return asset
    for name, asset in assets.items():
        if _OTHER_ROLES.isdisjoint([name, *asset.get("roles", ())]):
            return asset
    raise ValueError(f"its item {item.get('id')!r} has no asset with points")


def _system_of(properties: _Object) -> str | None:
    """Return the system in the fields of STAC's projection extension. A whole definition may add heights."""
    definitions = [properties.get("proj:wkt2")]
    if properties.get("proj:projjson"):
        definitions.append(json.dumps(properties["proj:projjson"]))
    definitions.append(properties.get("proj:code"))
    if properties.get("proj:epsg"):
        definitions.append(f"EPSG:{properties['proj:epsg']}")
    return next((text for text in definitions if isinstance(text, str) and known(text)), None)


def _may_reach(item: _Object, properties: _Object, system: str | None, region: Region) -> bool:
    """Tell whether an item may reach a region, by its bounds in its own system or else in degrees."""
    own = _bounds(properties.get("proj:bbox"), properties.get("proj:geometry"))
    if own is not None:
        return reaches(own[0], own[1], region.corners_in_file(system))
    degrees = _bounds(item.get("bbox"), item.get("geometry"))
    # Some writers put the file's own coordinates where degrees belong.
    if degrees is not None and np.abs(degrees).max() <= 180:
        return reaches(degrees[0], degrees[1], region.corners_in_degrees(system))
    return True


def _bounds(box: Any, geometry: Any) -> Floats | None:
    """Return the two corners in plan of a GeoJSON bbox, or else of a geometry, or None if unsound."""
    try:
        sides = box if box else shapely.from_geojson(json.dumps(geometry)).bounds
        corners = np.array(sides, float).reshape(2, -1)[:, [0, 1]]
    except (ValueError, TypeError, IndexError, shapely.GEOSException):
        return None
    # A box across the date line has its west side in the east, and a box of zeros says nothing.
    return corners if (corners[0] < corners[1]).all() else None


def _local_path(href: str, folder: Path) -> Path:
    """Return the file that an href names, relative to a folder. Raise ValueError if it is remote."""
    if href.lower().startswith("file:"):
        spellings = [url2pathname(urlparse(href).path)]
    elif "://" in href:
        raise ValueError(f"lists {href}, and roofnet reads only local files; download it first")
    else:
        # An href is a URI, with %20 for a space, but many writers give the path as their system spells it.
        spellings = [href, unquote(href), href.replace("\\", "/")]
    paths = [Path(os.path.normpath(folder / spelling)) for spelling in spellings]
    return next((path for path in paths if path.exists()), paths[0])
