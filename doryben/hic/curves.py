"""Betti curves, and how they change from one map to another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from doryben.diagrams import Diagram

FEATURES = ("components", "loops", "voids")
"""What a bar of each dimension is."""


@dataclass(frozen=True, eq=False)
class Curves:
    """`values[dim][k]` is the figure for that dimension at `lengths[k]`."""

    lengths: NDArray[np.float64]
    values: dict[int, NDArray[np.float64]]

    def csv(self, prefix: str) -> str:
        """A column for each dimension. An undefined value is an empty cell."""
        header = ["length", *(f"{prefix}_{dim}" for dim in self.values)]
        rows = (
            ["" if np.isnan(value) else repr(float(value)).removesuffix(".0") for value in row]
            for row in zip(self.lengths, *self.values.values(), strict=True)
        )
        return "".join(",".join(cells) + "\n" for cells in (header, *rows))


def betti_curves(diagrams: Sequence[Diagram], threshold: float, steps: int) -> Curves:
    """How many bars have `birth <= length < death`, at even steps from 0 to the threshold."""
    lengths = np.linspace(0, threshold, steps + 1)

    def reached(ends: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.searchsorted(np.sort(ends), lengths, side="right").astype(np.float64)

    alive = {dim: reached(bars[:, 0]) - reached(bars[:, 1]) for dim, bars in enumerate(diagrams)}
    return Curves(lengths, alive)


def percentage_change(control: Curves, treated: Curves) -> Curves:
    """`100 * (treated - control) / control` above dimension 0; NaN where the control is 0."""
    change = {
        dim: 100 * (treated.values[dim] - before) / np.where(before > 0, before, np.nan)
        for dim, before in control.values.items()
        if dim > 0
    }
    return Curves(control.lengths, change)
