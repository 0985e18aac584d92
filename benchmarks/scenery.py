"""Terrain and textures on real surveys: how near they keep to the points, and what they cost."""

import io
import time
from pathlib import Path

import laspy
import numpy as np
import shapely
from PIL import Image

import roofnet
from common import DELFT, SHARED, print_header, print_row
from roofnet.scenery.tin import heights_on

DATA = SHARED / "data"
SURVEYS = {
    "br-cidade": (DATA / "surveys/br-cidade", {"texture": "points"}),
    "br-walter": (DATA / "surveys/br-walter", {"texture": "points"}),
    "fr-st-barth": (DATA / "tiles/fr-st-barth", {}),
    "nl-delft": (DELFT, {"footprints": DELFT / "footprints.gpkg"}),
}
GROUND, BUILDING = 2, 6


def heights_at(triangles: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the height of a TIN at each point, or nan beside it."""
    rows, owners = shapely.STRtree(shapely.polygons(triangles)).query(shapely.points(points), "intersects")
    heights = np.full(len(points), np.nan)
    heights[rows] = heights_on(triangles, owners, points[rows])
    return heights


def colour_misses(surfaces: list, points: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """Return the greatest miss in red, green or blue of each point on (area, corners, texture) surfaces."""
    misses = []
    for area, corners, (atlas, coordinates) in surfaces:
        rows = shapely.contains_xy(area, *points.T[:2])
        image = np.asarray(Image.open(io.BytesIO(atlas.content)))
        terms = np.column_stack([corners[:, :2] - corners[0, :2], np.ones(len(corners))])
        matrix = np.linalg.lstsq(terms, coordinates)[0]
        u, v = ((points[rows, :2] - corners[0, :2]) @ matrix[:2] + matrix[2]).T
        found = image[((1 - v) * image.shape[0]).astype(int), (u * image.shape[1]).astype(int)]
        misses.append(np.abs(found - colours[rows]).max(axis=1))
    return np.concatenate(misses)


def measure(folder: Path, options: dict) -> list[object]:
    """Run a survey with and without terrain and textures, and return its row of the table."""
    start = time.process_time()
    list(roofnet.reconstruct_files(folder, mode="scene", footprints=options.get("footprints")))
    middle = time.process_time()
    made = list(roofnet.reconstruct_files(folder, mode="scene", terrain=True, **options))
    seconds = f"{middle - start:.1f}, {time.process_time() - middle:.1f}"

    tiles = [laspy.read(path) for path in sorted(folder.glob("*.la[sz]"))]
    points = np.concatenate([tile.xyz for tile in tiles])
    codes = np.concatenate([tile.classification for tile in tiles])
    patches = [item for item in made if isinstance(item, roofnet.TerrainPatch)]
    triangles = np.concatenate([patch.vertices[patch.triangles] for patch in patches])
    ground = points[codes == GROUND]
    within = np.mean(np.abs(heights_at(triangles, ground) - ground[:, 2]) <= 0.3)

    faces = [face for item in made if isinstance(item, roofnet.Building) for face in item._all_faces]
    floors = [face for face in faces if face.kind == "GroundSurface"]
    rings = [[shapely.LinearRing(ring).segmentize(0.05) for ring in floor.rings] for floor in floors]
    feet = [shapely.get_coordinates(lines, include_z=True) for lines in rings]
    rows = np.cumsum([0, *map(len, feet)])[:-1]
    foot = np.concatenate(feet)
    gaps = np.count_nonzero(np.logical_or.reduceat(~(heights_at(triangles, foot) >= foot[:, 2]), rows))

    medians = ""
    if "texture" in options:
        colours = np.concatenate([np.column_stack([tile.red, tile.green, tile.blue]) for tile in tiles]) / 256
        roofs = [
            (shapely.Polygon(face.rings[0], face.rings[1:]), np.concatenate(face.rings), face._texture)
            for face in faces
            if face._texture
        ]
        terrain = [
            (
                shapely.union_all(shapely.polygons(patch.vertices[patch.triangles])),
                patch.vertices,
                patch._texture,
            )
            for patch in patches
        ]
        medians = ", ".join(
            f"{np.median(colour_misses(surfaces, points[codes == code], colours[codes == code])):.0f}"
            for surfaces, code in ((roofs, BUILDING), (terrain, GROUND))
        )
    return [len(ground), f"{within:.1%}", len(triangles), f"{gaps} of {len(floors)}", medians, seconds]


if __name__ == "__main__":
    list(roofnet.reconstruct_files(DATA / "tiles/au-house", mode="scene", terrain=True))
    print_header(
        "survey", "ground points", "within 0.3 m", "triangles", "floors with a gap", "colour", "CPU s"
    )
    for name, (folder, options) in SURVEYS.items():
        print_row(name, *measure(folder, options))
