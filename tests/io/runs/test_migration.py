"""Tests of `roofnet.io.runs.migration`. Journals that releases wrote are resumed in `end_to_end/`."""

import pytest

from roofnet.io.runs.migration import migrated


def header_with(options):
    return {"version": 1, "options": options, "encoding": "cp1252", "choice of --exclusive": True}


def test_the_options_of_format_1_are_read_whatever_their_texts_hold():
    options = (
        """(Georeference(crs='PROJCS["a, True)"]', units='ft', to_crs=None), -1.5, ('id', "it's"), """
        "Selection(box=(-1.0, 2.0, 3.0, 4.0), ids=('a',)), False)"
    )
    assert migrated(header_with(options))["options"] == {
        "mode": "buildings",
        "crs": 'PROJCS["a, True)"]',
        "units": "ft",
        "to_crs": None,
        "ground_height": -1.5,
        "id_field": "id",
        "layer": "it's",
        "encoding": "cp1252",
        "bbox": [-1, 2, 3, 4],
        "ids": ["a"],
        "exclusive": True,
    }


@pytest.mark.parametrize(
    ("header", "cause"), [({"version": 3}, "newer roofnet"), (header_with("(Georeference("), "damaged")]
)
def test_a_newer_or_damaged_header_is_refused(header, cause):
    with pytest.raises(ValueError, match=cause):
        migrated(header)
