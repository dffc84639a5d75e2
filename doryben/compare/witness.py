"""Somebody's answer to a problem."""

from collections.abc import Mapping
from dataclasses import dataclass

from doryben.compare.compare import Comparison, Judge
from doryben.diagrams import Diagram
from doryben.precision import FLOAT64, Precision


@dataclass(frozen=True, eq=False)
class Witness:
    """The diagrams of one repeat of one backend, or of one tool's published files."""

    name: str
    """The repeats and thread counts of one backend share its name."""
    diagrams: Mapping[int, Diagram]
    """By dimension. A dimension that is absent is not compared."""
    precision: Precision = FLOAT64
    family: str = ""
    """Witnesses of one family cannot vouch for each other. The default is the name."""
    field: int | None = None
    """The coefficient field, where it is known."""
    published: bool = False
    finite_h0: bool = False
    """Its H0 leaves out the bars that never die."""

    def compare(self, other: "Witness", judge: Judge) -> dict[int, Comparison]:
        """A comparison for each dimension that both have."""
        return {
            dim: judge.compare(
                self.diagrams[dim],
                other.diagrams[dim],
                dim,
                finite_only=dim == 0 and (self.finite_h0 or other.finite_h0),
            )
            for dim in sorted(self.diagrams.keys() & other.diagrams.keys())
        }
