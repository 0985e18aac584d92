"""Buildings as a plotly figure, for notebooks."""

import html
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.face import Face
from roofnet.model.meshes import COLOURS, triangles_of


def figure_of(buildings: Sequence[tuple[str, Sequence[Face]]], title: str, points: Floats | None) -> Any:
    """Of buildings given as a name and faces. Each kind of surface is one trace, however many they are."""
    import plotly.graph_objects as go

    buildings = [(name, faces) for name, faces in buildings if faces]
    # WebGL works in single precision, which map coordinates would overwhelm.
    origin = buildings[0][1][0].rings[0][0].round() if buildings else np.zeros(3)
    corners, names = defaultdict(list), defaultdict[str, list[str]](list)
    for name, faces in buildings:
        for kind, triangles in triangles_of(faces).items():
            corners[kind].append(triangles.reshape(-1, 3) - origin)
            names[kind] += [html.escape(name, quote=False)] * 3 * len(triangles)
    figure = go.Figure(
        layout={"scene": {"aspectmode": "data"}, "title": {"text": html.escape(title, quote=False)}}
    )
    for kind, parts in corners.items():
        x, y, z = np.concatenate(parts).T
        i, j, k = np.arange(len(x)).reshape(-1, 3).T
        colour = "rgb({:.0f},{:.0f},{:.0f})".format(*(255 * channel for channel in COLOURS[kind]))
        style = {"color": colour, "flatshading": True, "showlegend": True}
        figure.add_mesh3d(x=x, y=y, z=z, i=i, j=j, k=k, name=kind, hovertext=names[kind], **style)
    if points is not None:
        x, y, z = (points - origin).T
        figure.add_scatter3d(
            x=x, y=y, z=z, mode="markers", marker={"size": 1.5, "color": "black"}, name="points"
        )
    return figure
