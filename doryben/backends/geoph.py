"""geoph, which finds the Rips diagrams of points in the plane from their Delaunay triangulation."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from doryben.backends.distances import is_complete
from doryben.backends.peer import Peer
from doryben.problem import Problem


class Geoph(Peer):
    package = module = "geoph"
    largest_dim = 1

    def limit(self, problem: Problem) -> str | None:
        if problem.kind != "points" or problem.data.shape[1] != 2 or problem.max_dim > 1:
            return "it gives H0 and H1 of points in the plane only"
        return None if is_complete(problem) else "it has no threshold"

    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        found = self.tool.ripsPersistenceDiagram2(problem.data, reduced_homology=False)
        return list(found[: problem.max_dim + 1])
