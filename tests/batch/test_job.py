"""Tests of `roofnet.batch.job`."""

from roofnet.batch import job


def test_a_bug_keeps_its_traceback_and_stops_no_other_building(houses, tmp_path, cli, monkeypatch, caplog):
    real = job.reconstruct_and_check_footprint
    monkeypatch.setattr(
        job,
        "reconstruct_and_check_footprint",
        lambda scan, *rest: real(scan, *rest) if scan.source_id != "hip" else 1 / 0,
    )
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--jobs", 1, "--json")
    assert outcome.json["status"] == {"ok": 2, "failed": 1}
    assert "Traceback" in caplog.text and "hip.xyz" in caplog.text
