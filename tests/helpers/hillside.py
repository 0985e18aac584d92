"""A coloured survey of a hillside across the corner of four blocks, a chequered photograph, and readers."""

import json
import subprocess
import sys
from typing import NamedTuple

import laspy
import numpy as np
import pyproj
import rasterio
import shapely
import trimesh
from lxml import etree
from PIL import Image
from rasterio.transform import Affine

from catalogue import HERE

CRS = "EPSG:28992"
# The house lies across the side of two blocks, and has a box on its roof. A crown stands over the shed.
HOUSE, BOX, SHED = shapely.box(-6, 4, 8, 13), shapely.box(1, 6.5, 4, 9.5), shapely.box(8, -14, 18, -6)
CROWN = shapely.Point(17, -7).buffer(3.5)
RED, BLUE, GREEN, SAND = (200, 60, 40), (40, 70, 190), (30, 140, 30), (210, 190, 120)
PIXEL, SQUARE = 0.2, 2.0
_CJIO = """
import json, sys
from cjio import cityjson
with open(sys.argv[1]) as file:
    model = cityjson.CityJSON(j=json.loads(file.readline()))
    for line in file:
        model.add_cityjsonfeature(json.loads(line))
model.decompress()
print(json.dumps(model.j))
"""


def ground_height(x, y):
    return 10 + 0.15 * x + 0.08 * y + 0.8 * np.sin(x / 5) * np.cos(y / 4)


def hillside():
    """Return points about `HERE`, classes and colours. All under the crown is green, as from a photograph."""
    random = np.random.default_rng(0)
    x, y = random.uniform((-22, -18), (24, 18), (13_000, 2)).T
    z, classes, colours = ground_height(x, y), np.full(len(x), 2), np.tile(SAND, (len(x), 1))
    for plan, height, colour in ((HOUSE, 17, RED), (BOX, 18.4, RED), (SHED, 15, BLUE)):
        is_on = shapely.contains_xy(plan, x, y)
        z[is_on], classes[is_on], colours[is_on] = height, 6, colour
    is_under = shapely.contains_xy(CROWN, x, y)
    is_leaf = is_under & (random.random(len(x)) < 0.6)
    z[is_leaf], classes[is_leaf], colours[is_under] = random.uniform(17, 21, is_leaf.sum()), 5, GREEN
    return np.column_stack([x, y, z + random.normal(0, 0.02, len(x))]) + HERE, classes, colours


def write_coloured(path, points, classes, colours, crs=CRS):
    header = laspy.LasHeader(point_format=7, version="1.4")
    header.scales, header.offsets = [0.001] * 3, points.min(axis=0).round(-3)
    header.add_crs(pyproj.CRS(crs))
    tile = laspy.LasData(header)
    tile.xyz, tile.classification = points, classes
    tile.red, tile.green, tile.blue = colours.T
    tile.write(path)
    return path


def chequer(x, y):
    """Return the photograph's colour at places about `HERE`. Green rises, so no two squares are alike."""
    return np.stack([40 + 180 * (x // SQUARE % 2), 128 + 2 * x + y, 40 + 180 * (y // SQUARE % 2)], axis=-1)


def write_photo(path, box=(-30, -25, 30, 25), crs=CRS, pixel=PIXEL, white=255, **profile):
    """Write the chequer over a box about `HERE`, in any system, whose unit `pixel` is in."""
    corners = np.reshape(box, (2, 2)) + HERE[:2]
    to_own = pyproj.Transformer.from_crs(CRS, crs, always_xy=True)
    (west, east), (south, north) = to_own.transform(*corners.T)
    shape = round((north - south) / pixel), round((east - west) / pixel)
    transform = Affine(pixel, 0, west, 0, -pixel, north)
    rows, columns = np.indices(shape) + 0.5
    x, y = to_own.transform(west + pixel * columns, north - pixel * rows, direction="INVERSE")
    values = (chequer(x - HERE[0], y - HERE[1]) * white / 255).astype(np.min_scalar_type(white))
    with rasterio.open(
        path, "w", "GTiff", *shape[::-1], 3, crs, transform, values.dtype, **profile
    ) as raster:
        raster.write(np.moveaxis(values, -1, 0))
    return path


def chequer_misses(places, colours, pixel=PIXEL):
    """Count the wrong colours among places about `HERE` that are over a pixel from a square's side."""
    is_clear = (np.abs(places % SQUARE - SQUARE / 2) < SQUARE / 2 - pixel).all(axis=1)
    assert is_clear.mean() > 0.3
    # A colour is wrong if it is nearer to the next square's, or its green is that of another place.
    return np.count_nonzero((np.abs(colours - chequer(*places.T))[is_clear] > (80, 25, 80)).any(axis=1))


class Painted(NamedTuple):
    """Textured polygons as somebody else's reader gives them."""

    corners: np.ndarray
    coordinates: np.ndarray
    image: Image.Image

    def colours_at(self, plan):
        """Return the colours at places in plan, by the affine map that the corners have, which must fit."""
        origin = self.corners[0, :2]
        terms = np.column_stack([self.corners[:, :2] - origin, np.ones(len(self.corners))])
        matrix = np.linalg.lstsq(terms, self.coordinates)[0]
        assert np.abs(terms @ matrix - self.coordinates).max() * max(self.image.size) < 0.5
        u, v = ((plan - origin) @ matrix[:2] + matrix[2]).T
        width, height = self.image.size
        return np.asarray(self.image)[((1 - v) * height).astype(int), (u * width).astype(int)].astype(float)


def sampled_colours(surfaces):
    """Return places about `HERE` all over textured triangles or convex polygons, and the colours there."""
    random = np.random.default_rng(0)
    places, colours = [], []
    for surface in surfaces:
        if shapely.MultiPoint(surface.corners[:, :2]).convex_hull.area > 0.5:
            places.append(random.dirichlet(np.full(len(surface.corners), 0.7), 20) @ surface.corners[:, :2])
            colours.append(surface.colours_at(places[-1]))
    return np.concatenate(places) - HERE[:2], np.concatenate(colours)


def painted_in_mesh(path, to_map=np.asarray):
    """Read OBJ or GLB with trimesh. `to_map` takes its vertices to the model's system."""
    for mesh in trimesh.load_scene(path, process=False).dump():
        material = getattr(mesh.visual, "material", None)
        image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
        if image and mesh.visual.uv is not None:
            vertices = to_map(mesh.vertices)
            yield from (Painted(vertices[rows], mesh.visual.uv[rows], image) for rows in mesh.faces)


def painted_in_cityjson(path):
    """Read CityJSON or CityJSONSeq with cjio, in a process of its own, since it changes the json module."""
    model = json.loads(
        subprocess.run([sys.executable, "-c", _CJIO, path], capture_output=True, check=True).stdout
    )
    vertices, appearance = np.array(model["vertices"]), model["appearance"]
    places = np.array(appearance["vertices-texture"])
    images = [Image.open(path.parent / texture["image"]).copy() for texture in appearance["textures"]]
    for geometry in (item for each in model["CityObjects"].values() for item in each.get("geometry", ())):
        polygons, values = geometry["boundaries"], geometry["texture"]["colour"]["values"]
        if geometry["type"] == "Solid":
            (polygons,), (values,) = polygons, values
        for (ring, *_), ((image, *rows), *_) in zip(polygons, values, strict=True):
            if image is not None:
                yield Painted(vertices[ring], places[rows], images[image])


def painted_in_citygml(path):
    """Read CityGML by XPath, holding each texture's target to be the surface that has its rings."""
    root = etree.parse(path)
    by_id = {
        item.xpath("@*[local-name()='id']")[0]: item for item in root.xpath("//*[@*[local-name()='id']]")
    }
    for texture in root.iter("{*}ParameterizedTexture"):
        image = Image.open(path.parent / texture.findtext("{*}imageURI")).copy()
        for listed in texture.iter("{*}TexCoordList"):
            (target,) = listed.xpath("../@uri | ../../*[local-name()='target'][not(@uri)]/text()")
            names = listed.xpath("*/@ring | *[local-name()='ring']/text()")
            for name, item in zip(names, listed.findall("{*}textureCoordinates"), strict=True):
                assert by_id[target[1:]] in by_id[name[1:]].iterancestors()
                corners = np.array(by_id[name[1:]][0].text.split(), float).reshape(-1, 3)
                yield Painted(corners, np.array(item.text.split(), float).reshape(len(corners), 2), image)


def heights_on_tin(triangles, plan):
    """Return the heights of (t, 3, 3) triangles at places in plan by barycentric weights, or nan off them."""
    rows, owners = shapely.STRtree(shapely.polygons(triangles)).query(shapely.points(plan), "dwithin", 1e-6)
    corners = triangles[owners] - np.pad(plan[rows], ((0, 0), (0, 1)))[:, None]
    weights = np.cross(corners[..., 0], corners[..., 1])
    heights = np.full(len(plan), np.nan)
    heights[rows] = (weights * corners[..., 2]).sum(axis=1) / weights.sum(axis=1)
    return heights


def cracks_in(triangles):
    """Return the edges of (t, 3, 3) triangles that have no twin and do not lie on the outline of all."""
    edges = {
        (tuple(a), tuple(b))
        for row in triangles.tolist()
        for a, b in zip(row, row[1:] + row[:1], strict=True)
    }
    outline = shapely.union_all(shapely.polygons(triangles[..., :2])).exterior
    lone = [edge for edge in edges if edge[::-1] not in edges]
    return [edge for edge in lone if outline.distance(shapely.Point(np.mean(edge, axis=0))) > 0.002]
