"""quitefastmst, whose Euclidean minimum spanning tree is H0: each edge is the death of a bar."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from doryben.backends.peer import Peer
from doryben.problem import Problem


class Quitefastmst(Peer):
    package = module = "quitefastmst"
    uses_threads = True
    largest_dim = 0
    largest_field = float("inf")  # H0 is the same over every field.

    def limit(self, problem: Problem) -> str | None:
        if problem.kind != "points" or problem.max_dim > 0:
            return "it gives H0 of points only"
        return None if min(problem.data.shape) > 1 else "it needs two points and two coordinates"

    def prepare(self, problem: Problem, threads: int) -> None:
        self.tool.omp_set_num_threads(threads)

    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        lengths = self.tool.mst_euclid(problem.data)[0]
        bars = np.tile([0.0, np.inf], (problem.vertices, 1))
        np.copyto(bars[:-1, 1], lengths, where=lengths <= problem.threshold)
        return [bars]

    def is_one_call(self, problem: Problem) -> bool:
        return False
