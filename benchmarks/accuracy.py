"""The referee's figures on each real set, and the accuracy of the network alone: `accuracy.py [SET...]`."""

import sys
import tempfile
from pathlib import Path
from statistics import fmean

from common import BUILDINGS, SETS, print_header, print_row, referee, roofnet
from roofnet import read_points, reconstruct
from roofnet.io.datasets.labels import read_labels


def network_accuracy(folder: Path) -> float:
    return fmean(
        reconstruct(read_points(folder / f"points/{name}.xyz")).attributes["network_shape"] == shape
        for name, shape in read_labels(folder / "labels.csv").items()
    )


def main() -> None:
    print_header("set", "status", "valid", "figures")
    for name in sys.argv[1:] or SETS:
        folder = BUILDINGS / name
        with tempfile.TemporaryDirectory() as scratch:
            model = Path(scratch, "city.gml")
            statuses = roofnet("reconstruct", folder / "points", "-o", model)["status"]
            valid, figures = roofnet("validate", model)["valid"], referee(model, folder)
        if (folder / "labels.csv").exists():
            figures["network_accuracy"] = round(network_accuracy(folder), 4)
        print_row(
            name,
            ", ".join(f"{count} {status}" for status, count in statuses.items()),
            f"{valid} of {figures.pop('buildings')}",
            ", ".join(f"{figure} {value:g}" for figure, value in figures.items()),
        )


if __name__ == "__main__":
    main()
