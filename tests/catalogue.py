"""Known shapes, plain and awkward, that the tests share."""

import laspy
import numpy as np
import pyogrio.raw
import pyproj
import shapely

from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.model.units import METRES
from roofnet.reconstruction.solid.validity import shell_errors
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, rectangle, ridged, sloped
from roofnet.simulation.scanner import Survey, scan

WIDTH, LENGTH, EAVES, RISE = 8.0, 12.0, 5.0, 3.0

TOPS = {
    "flat": rectangle(WIDTH, LENGTH),
    "shed": sloped(WIDTH, LENGTH, RISE),
    "gable": ridged(WIDTH, LENGTH, RISE, LENGTH),
    "hip": ridged(WIDTH, LENGTH, RISE, 5),
    "pyramid": ridged(WIDTH, WIDTH, RISE, 0),
}


def house(shape, *extras, top=None, trees=(), angle=0.5):
    top = TOPS[shape] if top is None else top
    return House(shape, (prism("roof", top, -EAVES).moved(z=EAVES), *extras), trees).moved(0, 0, angle)


def scanned(house, seed=0, **survey):
    return scan(house, Survey(**survey), np.random.default_rng(seed))


def bare_scan(shape, **survey):
    return scanned(house(shape), **survey)


def roof_of(*faces):
    """Make a roof from pairs of a plan and a plane. Plans that meet get the same vertices."""
    plans, planes = zip(*faces, strict=True)
    corners = shapely.multipoints(shapely.get_coordinates(plans))
    plans = [shapely.snap(plan, corners, 1e-9) for plan in plans]
    return Roof(*subdivision(plans, [Plane(*plane) for plane in planes]), "compound", "test")


box = shapely.box

# Each with its volume above a floor at zero.
ROOFS = {
    "box": (roof_of((box(0, 0, 4, 5), (0, 0, 3))), 60),
    "gable": (roof_of((box(0, 0, 2, 5), (1, 0, 3)), (box(2, 0, 4, 5), (-1, 0, 7))), 80),
    "step": (roof_of((box(0, 0, 2, 5), (0, 0, 3)), (box(2, 0, 4, 5), (0, 0, 6))), 90),
    "courtyard": (roof_of((box(0, 0, 6, 6) - box(2, 2, 4, 4), (0, 0, 3))), 96),
    "tower": (roof_of((box(0, 0, 6, 6) - box(2, 2, 4, 4), (0, 0, 3)), (box(2, 2, 4, 4), (0, 0, 9))), 132),
    "crossing slopes": (roof_of((box(0, 0, 2, 4), (0, 0.5, 3)), (box(2, 0, 4, 4), (0, -0.5, 5))), 64),
    "three levels": (
        roof_of((box(0, 0, 2, 4), (0, 0, 9)), (box(2, 0, 4, 2), (0, 0, 6)), (box(2, 2, 4, 4), (0, 0, 3))),
        108,
    ),
    "annex": (roof_of((box(0, 0, 4, 6), (0, 0, 6)), (box(4, 2, 6, 4), (0, 0, 3))), 156),
}

CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
CUBE_FACES = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


def cube(vertices=CUBE):
    return [[vertices[face]] for face in CUBE_FACES]


def block(name, corner, size=(10, 10, 6), crs=None, units=METRES, **attributes):
    """Make a building that is a box, without any reconstruction."""
    kinds = "GroundSurface", "RoofSurface", *["WallSurface"] * 4
    faces = (
        Face(kind, tuple(rings), units) for kind, rings in zip(kinds, cube(CUBE * size + corner), strict=True)
    )
    return Building(tuple(faces), {"source_id": name, "status": "ok", **attributes}, crs)


HERE = np.array([155_000.0, 463_000.0, 0.0])


def town(places, shapes=("gable", "hip", "flat"), density=12):
    """Return the points, LAS classes and plans of houses at some places, each on its own plot of ground."""
    points, plans = [], []
    for index, (x, y) in enumerate(places):
        own = house(shapes[index % len(shapes)])
        points.append(scanned(own, index, margin=9, density=density) + HERE + (x, y, 0))
        plans.append(shapely.transform(own.plan(), lambda plan, x=x, y=y: plan + HERE[:2] + (x, y)))
    points = np.concatenate(points)
    return points, np.where(points[:, 2] > 0.4, 6, 2), plans


def write_tile(path, points, classes=0, crs="EPSG:28992"):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.001] * 3, points.min(axis=0).round(-3)
    if crs:
        header.add_crs(pyproj.CRS(crs))
    tile = laspy.LasData(header)
    tile.x, tile.y, tile.z = points.T
    tile.classification = np.broadcast_to(classes, len(points))
    tile.write(path)
    return path


def write_footprints(path, plans, ids=None, crs="EPSG:28992"):
    ids = np.array(ids or [f"f{index}" for index in range(len(plans))], object)
    pyogrio.raw.write(
        path,
        shapely.to_wkb(plans),
        [ids, np.arange(len(ids))],
        ["id", "floors"],
        crs=crs,
        geometry_type="Unknown",
    )
    return path


def is_valid(solid):
    """Tell whether the shell of a building or an installation is valid."""
    return not shell_errors([face.rings for face in solid.faces])


def roofs(building):
    return [face for face in building.faces if face.kind == "RoofSurface"]
