"""Pictures of real installations, drawn at random, for a reader to judge: `installations.py FOLDER [SEED]`.

Each shows the points and the model from two sides, the points from above, and two sections through it. The
installation is blue, and ringed among the points. The models are kept in the folder, and used again.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from common import BUILDINGS, DELFT, SHARED, roofnet
from roofnet.geometry.frames import rotate
from roofnet.geometry.outline import tightest_angle
from roofnet.io.citymodels.read import read_model

sys.path.append(str(SHARED / "tools"))
import picture
import referee

# The number of installations that are drawn.
COUNT = 40
# How much is shown round an installation, in metres.
MARGIN = 3.5
# The width of each oblique view, in pixels.
WIDTH = 480
BLUE = "#1560e0"


def installations(folder: Path):
    """Yield each installation as its set's name, its building, itself, and the file of the points."""
    for name in ("dales", "ahn3", "delft"):
        model = folder / f"{name}.json"
        clouds = DELFT / "scoring/points" if name == "delft" else BUILDINGS / name / "points"
        tiles = *DELFT.glob("*.laz"), "--footprints", DELFT / "footprints.gpkg", "--id-field", "id"
        if not model.exists():
            inputs = tiles if name == "delft" else [clouds]
            roofnet("reconstruct", *inputs, "-o", model)
        files = {path.stem: path for path in clouds.iterdir()}
        for stored in sorted(read_model(model), key=lambda stored: stored.source_id):
            for installation in stored.building.installations:
                yield name, stored, installation, files[stored.source_id]


def draw(stored, installation, cloud: Path, title: str) -> Figure:
    """Return the figure of one installation of a stored building, whose points are in the file `cloud`."""
    corners = np.concatenate([face.rings[0] for face in installation.faces])
    centre = corners.mean(axis=0)
    radius = np.ptp(corners[:, :2], axis=0).max() / 2
    points = picture.read_points(cloud)
    near = points[(np.abs(points - centre) < radius + MARGIN).all(axis=1)]
    faces = [
        referee.Face(list(face.rings), face.kind, face in installation.faces)
        for face in (*stored.faces, *stored.installed_faces)
    ]
    figure = Figure(figsize=(15, 9.6), layout="constrained")
    figure.suptitle(title, fontsize=18)
    axes = figure.subplot_mosaic("aabbccdd;eeefffgg", height_ratios=(1, 1.15))
    # It is seen from the side where the points lie lowest; and from afar, to show where it is.
    offsets = near - near.mean(axis=0)
    x, y, _ = -offsets[:, 2] @ offsets
    turn = np.degrees(np.arctan2(x, -y))
    far = points[np.linalg.norm(points - centre, axis=1) < radius + 4 * MARGIN]
    for names, shown, angle in (("ab", near, turn - 30), ("cd", far, turn + 35)):
        canvas = picture.Canvas(shown, np.radians(angle), WIDTH)
        for name, panel in zip(names, picture.panels(shown, [faces], angle, WIDTH), strict=True):
            axes[name].imshow(panel)
            axes[name].add_patch(
                Circle(canvas.project(centre)[:2], (radius + 0.7) * canvas.scale, fill=False, color=BLUE)
            )
            axes[name].set_title(("points", "model")[names.index(name)])
            axes[name].set_axis_off()
    angle = tightest_angle(corners - centre)
    rings = [rotate(face.rings[0] - centre, -angle) for face in installation.faces]
    draw_plan(axes["g"], rotate(near - centre, -angle), rings)
    for axis, name in enumerate("ef"):
        draw_section(axes[name], rotate(near - centre, -angle), rings, axis)
    return figure


def draw_plan(axes, points: np.ndarray, rings: list[np.ndarray]) -> None:
    """Draw the points from above, coloured by height, under the installation's rings."""
    points = points[points[:, 2].argsort()]
    top = max(ring[:, 2].max() for ring in rings)
    dots = axes.scatter(*points[:, :2].T, c=points[:, 2] - top, s=70, cmap="turbo", vmin=-3, vmax=0.7)
    axes.figure.colorbar(dots, ax=axes, location="bottom", label="metres over its top")
    for ring in rings:
        axes.fill(*ring[:, :2].T, fill=False, linewidth=0.8)
    reach = np.abs(np.concatenate(rings)[:, :2]).max() + MARGIN / 2
    axes.set(aspect=1, xlim=(-reach, reach), ylim=(-reach, reach), title="from above", xlabel="x", ylabel="y")


def draw_section(axes, points: np.ndarray, rings: list[np.ndarray], axis: int) -> None:
    """Draw a section along the x or y axis, which is 0 or 1.

    The points in line with the installation are black, and those within a metre of them are grey.
    """
    across = np.concatenate(rings)[:, 1 - axis]
    aside = np.maximum(points[:, 1 - axis] - across.max(), across.min() - points[:, 1 - axis])
    for ring in rings:
        axes.fill(*ring[:, [axis, 2]].T, facecolor=(BLUE, 0.06), edgecolor=BLUE, linewidth=0.8)
    for most, colour in ((1, "0.8"), (0.15, "black")):
        axes.scatter(*points[aside < most][:, [axis, 2]].T, s=16, color=colour, zorder=2)
    reach = np.abs(np.concatenate(rings)).max() + MARGIN / 2
    axes.set(aspect=1, xlim=(-reach, reach), ylim=(-reach, 0.7 * reach), xlabel="xy"[axis])
    axes.set_title("section: points in line with it are black, those beside it grey")


def main(folder: Path, seed: int) -> None:
    """Draw a random sample of the installations into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    found = list(installations(folder))
    print(f"{COUNT} of {len(found)} installations")
    for number, row in enumerate(np.random.default_rng(seed).choice(len(found), COUNT, replace=False), 1):
        name, stored, installation, cloud = found[row]
        size = "{width:.1f} by {length:.1f} m, {height:.1f} m high".format(**installation.attributes)
        title = f"{number}: {installation.kind}, {size} ({name} {stored.source_id})"
        draw(stored, installation, cloud, title).savefig(
            folder / f"{number:02}-{installation.kind}.png", dpi=85
        )
        print(title)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
