"""What the reader makes of a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from doryben.problem import Kind, Problem


@dataclass(frozen=True, eq=False)
class Loaded:
    """A checked input, which `doryben.persistence` takes as it is."""

    problem: Problem
    notes: tuple[str, ...] = ()
    """What was read, and then what was left out or mended."""
    _labels: NDArray[Any] | Callable[[], list[str]] | None = field(default=None, repr=False)
    """A function where they are costly to make, as for the millions of bins of a genome."""

    @cached_property
    def labels(self) -> NDArray[Any] | None:
        """What the file calls each vertex, or None when they are just numbered from 0."""
        return np.array(self._labels(), dtype=object) if callable(self._labels) else self._labels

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
