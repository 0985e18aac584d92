"""Tests of `roofnet.model.plotting`."""

import numpy as np

import roofnet
from catalogue import HERE, block
from roofnet import Building


def test_a_list_of_buildings_is_one_plot_with_a_trace_for_each_surface():
    town = [
        block("west", HERE),
        Building._failed("lost", "no points"),
        block("<b>", np.add(HERE, (30, 0, 0))),
    ]
    traces = {trace.name: trace for trace in roofnet.plot(iter(town), [HERE]).data}
    assert set(traces) == {"RoofSurface", "WallSurface", "GroundSurface", "points"}
    roofs = traces["RoofSurface"]
    assert np.ptp(roofs.x) == 40 and roofs.x.min() == traces["points"].x[0]
    assert (roofs.hovertext[roofs.x.argmin()], roofs.hovertext[roofs.x.argmax()]) == ("west", "&lt;b&gt;")
    assert roofnet.plot([]).data == ()
