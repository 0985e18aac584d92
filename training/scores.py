"""How well the network names the roofs that were held out."""

from dataclasses import dataclass

from rich.table import Table

from roofnet.geometry.arrays import Ints


@dataclass(frozen=True, eq=False)
class Scores:
    shapes: tuple[str, ...]
    confusion: Ints
    """Rows are true shapes, and columns the network's."""

    @property
    def accuracy(self) -> float:
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def recall(self) -> dict[str, float]:
        rows = enumerate(zip(self.shapes, self.confusion, strict=True))
        return {shape: float(row[index] / row.sum()) for index, (shape, row) in rows if row.any()}

    def as_json(self) -> dict[str, object]:
        confusion = self.confusion.tolist()
        return {
            "accuracy": self.accuracy,
            "recall": self.recall,
            "shapes": self.shapes,
            "confusion": confusion,
        }

    def as_table(self) -> Table:
        title = f"Confusion matrix (rows are true shapes): accuracy {self.accuracy:.3f}"
        table = Table("", *self.shapes, "recall", title=title, box=None, padding=(0, 1, 0, 0))
        for shape, row in zip(self.shapes, self.confusion, strict=True):
            table.add_row(shape, *map(str, row), f"{self.recall[shape]:.3f}" if row.any() else "")
        return table
