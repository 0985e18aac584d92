"""Running other people's readers of 3D Tiles, under Node.js."""

import json
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyproj
import pytest

from helpers.paths import ROOT

CLIENTS = ROOT / "tests/clients"


def node(script, *arguments):
    if not (shutil.which("node") and (CLIENTS / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and the packages that `make test` installs")
    done = subprocess.run(["node", CLIENTS / script, *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def load(folder, altitude=500):
    """Return what 3d-tiles-renderer draws of a tileset that is served on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            return node("load.mjs", f"http://127.0.0.1:{server.server_port}/tileset.json", str(altitude))
        finally:
            server.shutdown()


def miss(loaded, crs, x, y, height):
    """Return the metres from the building's nearest corner to pyproj's place for an ellipsoidal height."""
    degrees = pyproj.Transformer.from_crs(pyproj.CRS(crs).to_2d(), 4326, always_xy=True).transform(x, y)
    point = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(*degrees, height)
    return np.linalg.norm(np.subtract(loaded["corners"], point), axis=1).min()
