"""How well the network names the roofs that were held out."""

from dataclasses import dataclass

from rich.table import Table

from roofnet.geometry.arrays import Ints


@dataclass(frozen=True, eq=False)
class Scores:
    """The confusion matrix of the roof-shape network, and the figures that follow from it."""

    shapes: tuple[str, ...]
    """The names of the shapes, in the order of the matrix."""
    confusion: Ints
    """The numbers of roofs, with a row for each true shape and a column for each that the network named."""

    @property
    def accuracy(self) -> float:
        """Return the share of all roofs that were named rightly."""
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def recall(self) -> dict[str, float]:
        """Return the share of each shape's roofs that were named rightly, for the shapes that have any."""
        recall = {}
        for index, (shape, row) in enumerate(zip(self.shapes, self.confusion, strict=True)):
            if row.any():
                recall[shape] = float(row[index] / row.sum())
        return recall

    def as_json(self) -> dict[str, object]:
        """Return the scores as plain values that can be written as JSON."""
        return {
            "accuracy": self.accuracy,
            "recall": self.recall,
            "shapes": self.shapes,
            "confusion": self.confusion.tolist(),
        }

    def as_table(self) -> Table:
        """Return the confusion matrix and each shape's recall as a table for the terminal."""
        title = f"Confusion matrix (rows are true shapes): accuracy {self.accuracy:.3f}"
        table = Table("", *self.shapes, "recall", title=title, box=None, padding=(0, 1, 0, 0))
        for shape, row in zip(self.shapes, self.confusion, strict=True):
            recall = f"{self.recall[shape]:.3f}" if row.any() else ""
            table.add_row(shape, *map(str, row), recall)
        return table
