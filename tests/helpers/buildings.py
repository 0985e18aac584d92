"""Finished buildings for the tests of readers and writers."""

import shapely

import roofnet
from catalogue import HERE, house, scanned
from roofnet import Building, Settings
from roofnet.simulation.parts import prism, rectangle

HOUSE_SETTINGS = Settings(max_points=12_345)


def house_and_failure(settings):
    """Return a house with a chimney and a shed beside it, under one footprint, and a failure."""
    truth = house(
        "gable",
        prism("square_chimney", rectangle(1, 1), -4).moved(-2, 2, 9),
        prism("roof", rectangle(4, 4), -3).moved(9, 0, 3),
    )
    plan = shapely.transform(truth.plan(), lambda own: own + HERE[:2])
    building = roofnet.reconstruct(
        scanned(truth, density=20) + HERE,
        plan,
        source_id="=1+1",
        crs="EPSG:28992",
        ground_height=0,
        settings=settings,
    )
    assert len(building.installations) == len(building.parts) == 1
    return [building, Building._failed("lost", "@no points")]


def volume_of(building):
    return sum(own.attributes["volume"] for own in (building, *building.parts, *building.installations))


MODEL_ENDINGS = [".gml", ".city.json", ".city.jsonl"]
AWKWARD_IDS = ["1", "1", "b1-2", "a:b c", '<&">', "Ærø é", "a.0", "a"]

# The first stands on the corner of four blocks.
VILLAGE_PLACES = [(0, 0), (45, 10), (-40, 30), (230, 20)]
