"""Small city models as other programs write them."""

import json

import numpy as np

import roofnet
from catalogue import CUBE, CUBE_FACES

KINDS = ("GroundSurface", "RoofSurface", *["WallSurface"] * 4)


def box_rings(corner=(0, 0, 0), size=(6, 8, 3)):
    """The floor, the top and the walls of a box, wound outward."""
    return [(CUBE * size + corner)[list(face)] for face in CUBE_FACES]


def gml_polygon(ring, name=None):
    numbers = " ".join(map(repr, np.vstack([ring, ring[:1]]).ravel().tolist()))
    identity = f' gml:id="{name}"' if name else ""
    return (
        f"<gml:Polygon{identity}><gml:exterior><gml:LinearRing><gml:posList>{numbers}</gml:posList>"
        "</gml:LinearRing></gml:exterior></gml:Polygon>"
    )


def gml_members(rings):
    return "".join(f"<gml:surfaceMember>{gml_polygon(ring)}</gml:surfaceMember>" for ring in rings)


def gml_multi(tag, rings):
    return f"<{tag}><gml:MultiSurface>{gml_members(rings)}</gml:MultiSurface></{tag}>"


def gml_solid(lod, members):
    shell = f"<gml:exterior><gml:CompositeSurface>{members}</gml:CompositeSurface></gml:exterior>"
    return f"<lod{lod}Solid><gml:Solid>{shell}</gml:Solid></lod{lod}Solid>"


def gml_surfaces(rings, kinds=KINDS, lod=2):
    return "".join(
        f"<boundedBy><{kind}>{gml_multi(f'lod{lod}MultiSurface', [ring])}</{kind}></boundedBy>"
        for kind, ring in zip(kinds, rings, strict=False)
    )


def gml_file(path, *buildings, system=None, before=""):
    """Each of `buildings` is the content of one, and `before` is what comes before them."""
    envelope = f'<gml:boundedBy><gml:Envelope srsName="{system}"/></gml:boundedBy>' if system else ""
    members = "".join(
        f'<cityObjectMember><Building gml:id="b{number}">{content}</Building></cityObjectMember>'
        for number, content in enumerate(buildings)
    )
    namespaces = 'xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink"'
    path.write_text(f"<CityModel {namespaces}>{envelope}{before}{members}</CityModel>")
    return path


def json_solid(lod="2", first=0, **members):
    """A box whose corners are eight vertices from `first` on."""
    boundaries = [[[[first + corner for corner in face]] for face in CUBE_FACES]]
    return {"type": "Solid", "lod": lod, "boundaries": boundaries, **members}


def json_file(path, objects, vertices=None, **members):
    if vertices is None:
        vertices = (CUBE * (6, 8, 3)).tolist()
    path.write_text(json.dumps({"type": "CityJSON", "CityObjects": objects, "vertices": vertices, **members}))
    return path


def only_building(path):
    (building,) = roofnet.read_buildings(path)
    return building


def rewritten(building, path, **options):
    """The building as it is read after it has been written."""
    roofnet.write(building, path, overwrite=True, **options)
    return only_building(path)
