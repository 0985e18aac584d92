"""Real tiles through the whole command."""

import laspy
import numpy as np
import pyogrio.raw
import pytest
import shapely

from roofnet.geometry.polygons import polygon_distances
from roofnet.io.citymodels.read import read_model


def test_delft_with_footprints(data, tmp_path, cli, referee):
    folder = data / "tiles/nl-delft"
    assert (
        cli("reconstruct", folder, "--footprints", folder / "footprints.gpkg", "-o", tmp_path / "a.gml").code
        == 0
    )
    assert cli("validate", tmp_path / "a.gml", "--json").json["valid"] == 160
    figures = referee(tmp_path / "a.gml", folder / "scoring")
    assert figures["rmse"] <= 0.18 and figures["within_20cm"] >= 0.91 and figures["roof_faces"] <= 5


def test_delft_without_footprints(data, tmp_path, cli):
    folder = data / "tiles/nl-delft"
    assert (
        cli("reconstruct", folder, "-o", tmp_path / "a.gpkg", "--bbox", 84825, 447456, 85057, 447625).code
        == 0
    )
    ours = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg", layer="buildings")[2]))
    theirs = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(folder / "footprints.gpkg")[2]))
    assert (ours & theirs).area >= 0.95 * theirs.area


@pytest.mark.parametrize("name", ["au-house", "fr-st-barth", "fr-montpellier"])
def test_building_points_lie_on_the_model(data, tmp_path, reconstruct_command, name):
    reconstruct_command(folder := data / "tiles" / name)
    tiles = [laspy.read(path) for path in folder.glob("*.laz")]
    points = np.concatenate([own.xyz[own.classification == 6] for own in tiles])[::2]
    faces = [
        face.rings for own in read_model(tmp_path / "city.json") for face in own.faces + own.installed_faces
    ]
    assert (polygon_distances(points, faces) < 0.3).mean() >= 0.9


def test_a_shapefile_that_is_metres_off_and_a_house_without_its_class(data, reconstruct_command):
    folder = data / "tiles/fr-rural"
    found, said = reconstruct_command(folder, "--footprints", *folder.glob("*.shp"))
    assert "34 footprints lie outside" in said
    # One footprint is so far off that a strip of it lies on the lawn.
    assert sorted(made["status"] for made in found.values()) == [*["ok"] * 5, "poor_fit"]
    houses = [own["roof_shape"] for own in found.values() if own["volume"] > 200]
    assert sorted(houses) == ["gable", "gable", "gable", "hip"]


# The places are model-labelled, from pictures of the points' heights.
@pytest.mark.parametrize(
    ("name", "roofs", "crowns"),
    [
        ("fr-unclassified", [(876750, 2260860), (876782, 2260822)], [(876767, 2260815), (876741, 2260803)]),
        ("ca-toronto", [(630285, 4834738)], [(630310, 4834718), (630340, 4834725), (630255, 4834620)]),
        ("de-stuttgart", [(513775, 5403230), (513635, 5403175)], [(513530, 5403235), (513545, 5403180)]),
    ],
)
def test_tiles_without_classes_give_buildings_and_not_trees(
    data, tmp_path, reconstruct_command, cli, name, roofs, crowns
):
    places = shapely.points(roofs + crowns)
    box = shapely.total_bounds(places)
    reconstruct_command(data / "tiles" / name, "--bbox", *box, "-o", tmp_path / "a.gpkg")
    assert (summary := cli("validate", tmp_path / "city.json", "--json").json)["valid"] == summary[
        "buildings"
    ]
    plan = shapely.union_all(shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg", layer="buildings")[2]))
    assert plan.contains(places).tolist() == [True] * len(roofs) + [False] * len(crowns)
