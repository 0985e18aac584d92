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
    """Return a 3D plotly figure of buildings, each given as a name and faces, and of (n, 3) points if any.

    Each kind of surface is one trace, however many buildings there are. Hovering shows a building's name.
    """
    import plotly.graph_objects as go

    buildings = [(name, faces) for name, faces in buildings if faces]
    # WebGL works in single precision, which map coordinates would overwhelm.
    origin = np.zeros(3)
    if buildings:
        _, first_faces = buildings[0]
        origin = first_faces[0].rings[0][0].round()

    corners_by_kind: dict[str, list[Floats]] = defaultdict(list)
    names_by_kind: dict[str, list[str]] = defaultdict(list)
    for name, faces in buildings:
        for kind, triangles in triangles_of(faces).items():
            corners = triangles.reshape(-1, 3) - origin
            corners_by_kind[kind].append(corners)
            names_by_kind[kind] += [html.escape(name, quote=False)] * len(corners)

    layout = {"scene": {"aspectmode": "data"}, "title": {"text": html.escape(title, quote=False)}}
    figure = go.Figure(layout=layout)
    for kind, parts in corners_by_kind.items():
        x, y, z = np.concatenate(parts).T
        i, j, k = np.arange(len(x)).reshape(-1, 3).T
        red, green, blue = (255 * channel for channel in COLOURS[kind])
        style = {"color": f"rgb({red:.0f},{green:.0f},{blue:.0f})", "flatshading": True, "showlegend": True}
        figure.add_mesh3d(x=x, y=y, z=z, i=i, j=j, k=k, name=kind, hovertext=names_by_kind[kind], **style)
    if points is not None:
        x, y, z = (points - origin).T
        marker = {"size": 1.5, "color": "black"}
        figure.add_scatter3d(x=x, y=y, z=z, mode="markers", marker=marker, name="points")
    return figure
