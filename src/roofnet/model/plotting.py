"""A building as a plotly figure, for notebooks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roofnet.arrays import Floats
from roofnet.model.face import Face
from roofnet.model.meshes import COLOURS, triangles_of


def figure_of(faces: Sequence[Face], title: str, points: Floats | None) -> Any:
    import plotly.graph_objects as go

    # WebGL works in single precision, which map coordinates would overwhelm.
    origin = faces[0].rings[0][0].round() if faces else np.zeros(3)
    figure = go.Figure(
        layout={"scene": {"aspectmode": "data"}, "title": {"text": title.replace("<", "&lt;")}}
    )
    for kind, corners in (triangles_of(faces) if faces else {}).items():
        (x, y, z), (i, j, k) = (
            (corners.reshape(-1, 3) - origin).T,
            np.arange(3 * len(corners)).reshape(-1, 3).T,
        )
        colour = "rgb({:.0f},{:.0f},{:.0f})".format(*(255 * own for own in COLOURS[kind]))
        figure.add_mesh3d(
            x=x, y=y, z=z, i=i, j=j, k=k, color=colour, flatshading=True, name=kind, showlegend=True
        )
    if points is not None:
        x, y, z = (points - origin).T
        figure.add_scatter3d(
            x=x, y=y, z=z, mode="markers", marker={"size": 1.5, "color": "black"}, name="points"
        )
    return figure
