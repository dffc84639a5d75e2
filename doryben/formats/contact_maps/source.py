"""What the readers of both file formats offer."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from doryben.errors import InputError
from doryben.formats.contact_maps.bins import Bins


@dataclass(frozen=True)
class Pixels:
    """Counts of contacts between pairs of bins."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    counts: NDArray[np.float64]

    def where(self, kept: NDArray[np.bool_]) -> "Pixels":
        """Those that a mask keeps."""
        if kept.all():
            return self
        return Pixels(self.rows[kept], self.columns[kept], self.counts[kept])


@dataclass(frozen=True)
class Weights:
    """A balancing weight for each bin, by which counts are multiplied, or else divided."""

    values: NDArray[np.float64]
    divide: bool


class Source(Protocol):
    """One resolution of an open file."""

    bins: Bins
    weight_names: list[str]

    def weights(self, name: str) -> Weights:
        """One of `weight_names`."""

    def pixels(self, span: range) -> Iterator[Pixels]:
        """The pixels among these bins, on and above the diagonal, a bounded chunk at a time."""


def choose_resolution(available: Collection[int], wanted: int | None) -> int:
    """The resolution that was asked for, or else the only one."""
    listed = ", ".join(map(str, sorted(available)))
    if wanted is None and len(available) != 1:
        raise InputError(f"it has the resolutions {listed}: choose one with --resolution")
    if wanted is not None and wanted not in available:
        raise InputError(f"it has no resolution {wanted}, only {listed}: change --resolution")
    return wanted or next(iter(available))
