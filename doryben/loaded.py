"""What the reader makes of a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from doryben.problem import Kind, Problem


@dataclass(frozen=True, eq=False)
class Loaded:
    """A checked input, which `doryben.persistence` takes as it is."""

    problem: Problem
    labels: NDArray[Any] | None = None
    """What the file calls each vertex, or None when they are just numbered from 0."""
    notes: tuple[str, ...] = ()
    """What was read, and then what was left out or mended."""

    @property
    def kind(self) -> Kind:
        """As in `Problem`: "points", "dense" or "sparse"."""
        return self.problem.kind

    @property
    def data(self) -> Any:
        """The points, or the dense or sparse distance matrix."""
        return self.problem.data

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if self.kind == "sparse":
            raise TypeError("an edge list is no dense array: use its .data, a coo_matrix")
        array = np.asarray(self.data, dtype=dtype)
        return array.copy() if copy else array
