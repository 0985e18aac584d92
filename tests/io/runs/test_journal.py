"""Tests of `roofnet.io.runs.journal`."""

import json

from helpers.buildings import house_and_failure
from roofnet import Settings
from roofnet.io.runs.journal import as_entry, from_entry


def test_the_journal_gives_a_building_back_whole():
    for building in house_and_failure(Settings(lods=["0", "1.3"])):
        entry = json.loads(json.dumps(as_entry(building)))
        assert json.loads(json.dumps(as_entry(from_entry(entry)))) == entry
