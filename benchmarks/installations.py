"""Pictures of real installations, drawn at random, for a reader to judge: `installations.py FOLDER [SEED]`.

Each shows the points and the model from two sides. The installation is blue, and ringed among the points. The
models are kept in the folder, and used again.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from common import BUILDINGS, DELFT, SHARED, roofnet
from roofnet.io.citymodels.read import read_model

sys.path.append(str(SHARED / "tools"))
import picture
import referee

COUNT = 40
# In metres: how much is shown round an installation.
MARGIN = 5.0
WIDTH = 420


def installations(folder: Path):
    """Each with its set, its building, and the file of that building's points."""
    for name in ("dales", "ahn3", "delft"):
        model = folder / f"{name}.json"
        clouds = DELFT / "scoring/points" if name == "delft" else BUILDINGS / name / "points"
        tiles = *DELFT.glob("*.laz"), "--footprints", DELFT / "footprints.gpkg", "--id-field", "id"
        if not model.exists():
            roofnet("reconstruct", *(tiles if name == "delft" else [clouds]), "-o", model)
        files = {path.stem: path for path in clouds.iterdir()}
        for stored in sorted(read_model(model), key=lambda stored: stored.source_id):
            for installation in stored.building.installations:
                yield name, stored, installation, files[stored.source_id]


def draw(stored, installation, cloud: Path, title: str) -> Image.Image:
    corners = np.concatenate([face.rings[0] for face in installation.faces])
    centre, radius = corners.mean(axis=0), np.ptp(corners[:, :2], axis=0).max() / 2
    points = picture.read_points(cloud)
    points = points[(np.abs(points - centre) < radius + MARGIN).all(axis=1)]
    faces = [
        referee.Face(list(face.rings), face.kind, face in installation.faces)
        for face in (*stored.faces, *stored.installed_faces)
    ]
    # It is seen from the side where the points lie lowest.
    offsets = points - points.mean(axis=0)
    x, y, _ = -offsets[:, 2] @ offsets
    image = Image.new("RGB", (2 * WIDTH, 2 * WIDTH), "white")
    for row, turn in enumerate(np.degrees(np.arctan2(x, -y)) + np.array([-25, 40])):
        canvas = picture.Canvas(points, np.radians(turn), WIDTH)
        for column, panel in enumerate(map(Image.fromarray, picture.panels(points, [faces], turn, WIDTH))):
            middle, size = canvas.project(centre)[:2], (radius + 0.8) * canvas.scale
            if not column:
                ImageDraw.Draw(panel).ellipse([*(middle - size), *(middle + size)], outline="blue")
            image.paste(panel, (column * WIDTH, row * WIDTH))
    ImageDraw.Draw(image).text((4, 2), title, fill="black", font_size=18)
    return image


def main(folder: Path, seed: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    found = list(installations(folder))
    print(f"{COUNT} of {len(found)} installations")
    for number, row in enumerate(np.random.default_rng(seed).choice(len(found), COUNT, replace=False), 1):
        name, stored, installation, cloud = found[row]
        size = "{width:.1f} by {length:.1f} m, {height:.1f} m high".format(**installation.attributes)
        title = f"{number}: {installation.kind}, {size} ({name} {stored.source_id})"
        draw(stored, installation, cloud, title).save(folder / f"{number:02}-{installation.kind}.png")
        print(title)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
