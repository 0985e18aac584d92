"""The numeric constants of the reconstruction, named or inline, by file: `constants.py [ROOT]`.

It counts each literal that is not 0, 1, the integers 2 and 3, or part of an index.
"""

import ast
import sys
from pathlib import Path

# Files, scenes, simulation and the checks of a finished solid are no part of it. Nor are the kernels of
# geometry.
OUTSIDE = {
    "batch",
    "cli",
    "evaluation",
    "geometry",
    "io",
    "quality",
    "recognition",
    "report",
    "scene",
    "simulation",
    "solid",
}
VOCABULARY = {"api", "arrays", "building", "face", "meshes", "plotting", "settings", "shell", "text", "units"}


def count(path: Path) -> int:
    nodes = list(ast.walk(ast.parse(path.read_text())))
    in_indices = {part for node in nodes if isinstance(node, ast.Subscript) for part in ast.walk(node.slice)}
    values = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in in_indices]
    return sum(
        (type(value) is int and value > 3) or (type(value) is float and value not in (0, 1))
        for value in values
    )


def main(root: Path) -> None:
    paths = (path.relative_to(root) for path in sorted(root.rglob("*.py")))
    counts = {
        path: count(root / path)
        for path in paths
        if path.parts[0] not in OUTSIDE and path.stem not in VOCABULARY
    }
    for path, number in counts.items():
        if number:
            print(number, path)
    print(sum(counts.values()), "in all")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1]) / "src/roofnet")
