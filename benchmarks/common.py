"""Where the real data and the independent tools are, and how to call them."""

import json
import os
import subprocess
import sys
from pathlib import Path

SHARED = Path(os.environ.get("ROOFNET_SHARED", Path(__file__).resolve().parents[2] / "shared"))
BUILDINGS = SHARED / "data/buildings"
DELFT = SHARED / "data/tiles/nl-delft"
SETS = ("roofn3d", "roofn3d-unlabelled", "trondheim", "tallinn", "ahn3", "dales", "large")
CANALS = SHARED / "data/surveys/nl-canals"
# The inputs of the runs that are timed, as arguments of the command.
RUNS = {
    "nl-delft-footprints": [*sorted(DELFT.glob("*.laz")), "--footprints", DELFT / "footprints.gpkg"],
    "nl-canals-footprints": [*sorted(CANALS.glob("*.laz")), "--footprints", CANALS / "footprints.gpkg"],
    "nl-delft": sorted(DELFT.glob("*.laz")),
    "nl-canals": sorted(CANALS.glob("*.laz")),
    "nz-suburb": [SHARED / "data/surveys/nz-suburb/dsm.tif"],
    **{name: [BUILDINGS / name / "points", "--mode", "buildings"] for name in SETS},
    "one-house": [BUILDINGS / "trondheim/points/10444144.xyz"],
}


def tool(name: str, *arguments: object) -> str:
    """Run one of the independent tools, and return what it prints."""
    command = [sys.executable, "-B", str(SHARED / "tools" / name), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def referee(model: Path, folder: Path) -> dict[str, float]:
    """Return the referee's figures for a city model, against the set in a folder."""
    return json.loads(tool("referee.py", model, folder))


def yardstick(folder: Path) -> float:
    """Return the CPU seconds that a fixed reference task takes on the clouds of a set."""
    return float(tool("yardstick.py", folder))


def roofnet(*arguments: object) -> dict:
    """Run the command in a new process, and return the summary that it prints as JSON."""
    command = [sys.executable, "-m", "roofnet", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table, with floats to three decimals."""
    texts = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |")


def print_header(*names: str) -> None:
    """Print the head of a Markdown table."""
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


if not BUILDINGS.is_dir():
    sys.exit(f"The benchmarks need the real data in {SHARED}; set ROOFNET_SHARED to its folder.")
