"""The one cost and the one search: what they keep at any size, and what they log."""

import json
import logging
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import house, is_valid, roofs, scanned
from roofnet import ReconstructionError, Settings
from roofnet.batch import job
from roofnet.reconstruction.selection.search import Candidate, search
from roofnet.simulation.parts import rectangle


def sampled(width, depth, heights, density=10):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, (width, depth), (int(width * depth * density), 2)).T
    points = np.column_stack([x, y, heights(x, y) + random.normal(0, 0.03, len(x))])
    return points[np.isfinite(points[:, 2])]


def plain(points, **settings):
    return roofnet.reconstruct(points, ground_height=0, settings=Settings(superstructures=False, **settings))


def with_a_box(x, y):
    return 6.0 + 1.5 * ((np.abs(x - 5) < 1.25) & (np.abs(y - 4) < 1.25))


@pytest.mark.parametrize("side", [10, 70])
def test_a_box_is_worth_the_same_on_a_hut_and_on_a_hall(side):
    (box,) = roofnet.reconstruct(sampled(side, side, with_a_box)).installations
    assert [face.area for face in roofs(box)] == [pytest.approx(6.25, rel=0.25)]


def test_less_detail_drops_the_box():
    building = roofnet.reconstruct(sampled(10, 10, with_a_box), settings=Settings(detail=0.05))
    assert (len(roofs(building)), building.installations) == (1, ())


def test_a_garage_is_kept_in_a_sparse_cloud():
    def heights(x, y):
        return np.where(x < 9, 7 - 0.7 * np.abs(x - 4.5), np.where(y < 5, 2.6, np.nan))

    building = plain(sampled(12.5, 12, heights, density=4))
    assert building.attributes["roof_shape"] == "gable"
    assert building.attributes["eave_height"] == pytest.approx(2.6, abs=0.05)


def test_a_glasshouse_keeps_its_bays_unless_the_user_thins_it():
    points = sampled(72, 50, lambda x, _: 5 + 0.45 * np.abs(x % 3.6 - 1.8))
    building = plain(points)
    assert len(points) > 20_000 and is_valid(building)
    assert len(roofs(building)) == 40
    assert len(roofs(plain(points, max_points=500))) < 40


def test_the_roof_is_the_glass_and_not_the_screen_under_it():
    glass = sampled(16, 20, lambda x, _: 5 + 0.45 * np.abs(x % 4 - 2))
    building = plain(
        np.vstack([glass, sampled(16, 20, lambda x, _: 4 + 0 * x, density=14) + np.array([0.01, 0, 0])])
    )
    assert len(roofs(building)) == 8
    assert building.attributes["eave_height"] == pytest.approx(5, abs=0.1)


def test_a_curved_primitive_pays_for_a_round_footprint_as_its_rivals_do():
    points = sampled(12, 12, lambda x, y: 9 - 0.3 * np.hypot(x - 6, y - 6) - 3 * (x > 9.5))
    building = roofnet.reconstruct(points, shapely.Point(6, 6).buffer(6, 32), ground_height=0)
    assert building.attributes["fit_rmse"] < 0.1


def test_a_primitive_is_clipped_to_the_outline_of_its_points():
    points = sampled(20, 10, lambda x, y: np.where((x > 14) & (y > 7), np.nan, 7 - 0.6 * np.abs(y - 5)))
    building = plain(points)
    assert building.attributes["primitive"] == "gable"
    assert building.footprint.area == pytest.approx(200 - 18, rel=0.03)


@pytest.mark.parametrize("angle", [0.5, 3.6])
def test_the_last_house_of_a_terrace_has_one_hip(angle):
    truth = house("hip", top=np.vstack([rectangle(8, 12), [[0, -2, 3], [0, 6, 3]]]), angle=angle)
    building = roofnet.reconstruct(scanned(truth, density=12), truth.plan())
    assert (building.attributes["roof_shape"], len(roofs(building))) == ("hip", 3)
    assert [face.slope for face in roofs(building)] == pytest.approx([36.9] * 3, abs=1)


def test_faces_on_one_plane_share_a_number(tmp_path):
    points = sampled(24, 10, lambda x, y: np.where(np.abs(x - 12) < 3, 10.0, 7 - 0.6 * np.abs(y - 5)))
    roofnet.write(plain(points), tmp_path / "a.json")
    (building,) = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    planes = [
        surface["plane"] for surface in building["geometry"][0]["semantics"]["surfaces"] if "plane" in surface
    ]
    assert sorted(np.bincount(planes)) == [1, 2, 2]


@dataclass
class Made:
    """Stands in for a model."""

    cost: float
    is_valid: bool = True
    roof = SimpleNamespace(method="made")

    @property
    def roof_cost(self):
        return self.cost

    @property
    def solid(self):
        if not self.is_valid:
            raise ReconstructionError(f"the one of {self.cost} is broken")
        return SimpleNamespace(polygons=[])


def offered(built, *rows):
    def candidate(bound, model):
        return Candidate(str(bound), bound, lambda _: built.append(bound) or [model])

    return [candidate(*row) for row in rows]


def test_a_candidate_is_built_only_while_its_bound_could_win():
    best, *_ = search(offered(built := [], (6, Made(7)), (1, Made(9)), (2, Made(5))))
    assert (best.cost, built) == (5, [1, 2])


def test_an_invalid_winner_reopens_the_search():
    best, *_ = search(offered(built := [], (1, Made(2, is_valid=False)), (6, Made(7))))
    assert (best.cost, built) == (7, [1, 6])


def test_every_cause_is_told_when_nothing_is_valid():
    with pytest.raises(ReconstructionError, match="of 2 is broken; the one of 7 is broken"):
        search(offered([], (1, Made(2, is_valid=False)), (6, Made(7, is_valid=False))))


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_verbose_shows_each_building_s_candidates(houses, tmp_path, cli, flags):
    said = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--jobs", 1, *flags).err
    assert ("gable: primitive: gable costs" in said) == ("hip: primitive wins" in said) == bool(flags)
    assert not logging.getLogger("roofnet").handlers


def test_a_bug_keeps_its_traceback_and_stops_no_other_building(houses, tmp_path, cli, monkeypatch, caplog):
    real = job.reconstruct_scan
    monkeypatch.setattr(
        job, "reconstruct_scan", lambda scan, *rest: real(scan, *rest) if scan.source_id != "hip" else 1 / 0
    )
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--jobs", 1, "--json")
    assert outcome.json["status"] == {"ok": 2, "failed": 1}
    assert "Traceback" in caplog.text and "hip.xyz" in caplog.text
