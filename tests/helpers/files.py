"""Writing footprints, and reading footprints and city models back."""

import json

import shapely

FOOTPRINT = shapely.box(155_000, 463_000, 155_012, 463_008)


def attributes_in(path):
    return {
        name: own["attributes"]
        for name, own in json.loads(path.read_text())["CityObjects"].items()
        if own["type"] == "Building"
    }
