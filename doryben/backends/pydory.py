"""The program of the Dory paper's authors: files in, files out."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

from doryben.backends.distances import edges_before_cone, has_edges, write_edges
from doryben.backends.peer import Peer, checked_switch
from doryben.problem import Problem

_INPUT = "edges.csv"
_EDGE_LIST = 2
_NO_THRESHOLD = -1
_NO_CYCLES = (0, 0, _NO_THRESHOLD)
_SHORT_CYCLES = (1, 1, 1e300)  # Found and shortened, as the authors advise, at whatever birth.
_QUIET = 1
_BATCH_SIZES = (1000, 100)  # the authors' own, for homology and for cohomology


class PyDory(Peer):
    """It loses essential bars of H2 that have no cofacet. That is its answer, and stays so."""

    package = module = "pydory"
    precision = "12 decimals"
    uses_threads = True
    largest_dim = 2

    def __init__(self, cycles: bool = False) -> None:
        super().__init__()
        self.cycles = checked_switch("cycles", cycles)

    def limit(self, problem: Problem) -> str | None:
        return None if has_edges(problem) else "it cannot take a complex without an edge"

    def prepare(self, problem: Problem, threads: int) -> None:
        super().prepare(problem, threads)
        self._scratch = TemporaryDirectory(prefix="pydory-")
        write_input(problem, Path(self._scratch.name))

    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        edges_before_cone(problem)  # Writing them is not timed; finding them is, as for any tool.
        folder = Path(self._scratch.name)
        self.tool.compute_PH(*call_arguments(folder, problem.max_dim, threads, self.cycles))
        return read_results(folder, problem.max_dim, problem.vertices)


def write_input(problem: Problem, folder: Path) -> Path:
    """Edges, and never a threshold: it leaves out the edges that equal one."""
    write_edges(edges_before_cone(problem), folder / _INPUT, ",")
    return folder / _INPUT


def call_arguments(
    folder: Path, max_dim: int, threads: int, cycles: bool
) -> tuple[str | float, ...]:
    """Those of `compute_PH`, which reads and writes in the folder."""
    source = (str(folder / _INPUT), 0, _NO_THRESHOLD, _EDGE_LIST)
    max_dim = max(max_dim, 1)  # It crashes when asked for H0 alone.
    wanted = _SHORT_CYCLES if cycles else _NO_CYCLES
    return (*source, threads, f"{folder}/", max_dim, *wanted, _QUIET, *_BATCH_SIZES)


# Bug reports carry this function's source, so it uses no name but `np` and `Path`.
def read_results(folder: Path, max_dim: int, vertices: int) -> "list[ArrayLike]":
    """H0's file has a death for each merger, and nothing on what remains. Above, -1 is never."""
    files = (folder / f"H{dim}_pers_data.txt" for dim in range(max_dim + 1))
    numbers = (np.fromstring(file.read_text().replace(",", " "), sep=" ") for file in files)
    deaths = next(numbers)
    components = np.tile([0.0, np.inf], (vertices, 1))
    components[: len(deaths), 1] = deaths
    return [components, *(np.where(ends == -1, np.inf, ends).reshape(-1, 2) for ends in numbers)]
