"""GUDHI, through `RipsPersistence`, which is far quicker and leaner than a simplex tree."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from doryben.backends.distances import matrix_or_edges
from doryben.backends.peer import CollapsingPeer
from doryben.problem import Problem


class Gudhi(CollapsingPeer):
    package = family = "gudhi"
    module = "gudhi.sklearn.rips_persistence"
    largest_field = 65521

    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        data = matrix_or_edges(problem)
        is_matrix = isinstance(data, np.ndarray)
        rips = self.tool.RipsPersistence(
            homology_dimensions=list(range(problem.max_dim + 1)),
            input_type="full distance matrix" if is_matrix else "distance coo_matrix",
            num_collapses="auto" if self.collapse == "auto" else int(self.collapse),
            homology_coeff_field=problem.field,  # its default is Z/11
        )
        return list(rips.fit_transform([data])[0])
