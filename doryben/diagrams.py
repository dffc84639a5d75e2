"""Persistence diagrams, in the one form that the whole package uses."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Diagram = NDArray[np.float64]
"""Shape (k, 2), sorted by birth and then death; no bar of length zero; inf for never."""


class Diagrams(list[Diagram]):
    """One diagram for each dimension from 0 up.

    On request, `birth_edges[dim]` and `death_edges[dim]` have a row for each bar, with the two
    ends of the edge that gave birth to it or killed it. A bar of H0 is born of no edge, and an
    essential bar is killed by none: those rows hold -1, or None among labels.
    """

    def __init__(
        self,
        diagrams: Iterable[Diagram] = (),
        birth_edges: list[NDArray[Any]] | None = None,
        death_edges: list[NDArray[Any]] | None = None,
    ) -> None:
        super().__init__(diagrams)
        self.birth_edges = birth_edges
        self.death_edges = death_edges
