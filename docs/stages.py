"""Draw the stages of a free-form roof on a simulated house: `stages.py OUT.png`."""

import sys

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from roofnet import Settings
from roofnet.geometry.cells import cut
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.freeform.lines import crease_and_step_lines
from roofnet.reconstruction.methods.freeform.registry import freeform_roof
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.segmentation import detect_planes, segment
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, rectangle
from roofnet.simulation.scanner import Survey, scan


def main(path: str) -> None:
    """Build one roof stage by stage, and save a panel for each stage in one picture."""
    random = np.random.default_rng(1)
    settings = Settings()
    house = compound_house("t_hip", random)
    garage = prism("porch", rectangle(5, 5), -2).moved(house.plan().bounds[0] - 2.4, 0, 2.2)
    house = House("compound", (*house.parts, garage)).moved(0, 0, 0.3)
    points = scan(house, Survey(density=10, roof_only=True), random)
    cloud = prepare(points, None, settings)
    cost = Cost.of(cloud, settings.detail)
    found = segment(cloud, detect_planes(cloud, cost, settings), cost, settings)
    creases, steps, _ = crease_and_step_lines(found)
    cells = cut(found.outline, [*creases, *steps])[0]
    roof = freeform_roof("arrangement", found)

    figure = Figure(figsize=(13, 3.4), layout="constrained")
    panels = figure.subplots(1, 4, sharex=True, sharey=True)
    x, y, z = cloud.points.T
    colours = {"c": np.where(found.labels < 0, np.nan, found.labels), "cmap": "tab10", "vmin": 0, "vmax": 9}
    panels[0].scatter(x, y, 4, z)
    panels[1].scatter(x, y, 4, **colours)
    panels[2].scatter(x, y, 4, alpha=0.3, **colours)
    panels[2].add_collection(LineCollection(cells.segments.reshape(-1, 2, 2), colors="black", linewidths=0.7))
    for plan, plane in zip(roof.plans, roof.planes, strict=True):
        panels[3].fill(
            *plan.exterior.xy,
            facecolor=np.array([0.8, 0.4, 0.3]) * (0.95 - 0.25 * plane[1]),
            edgecolor="black",
        )
    for panel, title in zip(
        panels, ("Points, by height", "Planes", "Cells", "Regularised roof"), strict=True
    ):
        panel.set(title=title, aspect="equal")
        panel.set_axis_off()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
