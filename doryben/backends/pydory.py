"""The program of the Dory paper's authors: files in, files out."""

import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from doryben.backends.distances import Lengths, edges_before_cone, has_edges
from doryben.backends.input_files import write_edges
from doryben.backends.peer import Peer
from doryben.problem import Problem

_EDGE_LIST = 2
_NO_THRESHOLD = _NEVER = -1
_NO_CYCLES = (0, 0, _NO_THRESHOLD)
_QUIET = 1
_BATCH_SIZES = (1000, 100)  # the authors' own, for homology and for cohomology


class PyDory(Peer):
    """It loses essential bars of H2 that have no cofacet. That is its answer, and stays so."""

    package = module = "pydory"
    precision = "12 decimals"
    uses_threads = True

    def limit(self, problem: Problem) -> str | None:
        return None if has_edges(problem) else "it cannot take a complex without an edge"

    def prepare(self, problem: Problem, threads: int) -> None:
        super().prepare(problem, threads)
        self._scratch = TemporaryDirectory(prefix="pydory-")
        # Edges, and never a threshold: it leaves out the edges that equal one.
        write_edges(edges_before_cone(problem), Path(self._scratch.name, "edges.csv"), ",")

    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        edges_before_cone(problem)  # Writing them is not timed; finding them is, as for any tool.
        folder = Path(self._scratch.name)
        source = (str(folder / "edges.csv"), 0, _NO_THRESHOLD, _EDGE_LIST)
        max_dim = max(problem.max_dim, 1)  # It crashes when asked for H0 alone.
        settings = (threads, f"{folder}/", max_dim, *_NO_CYCLES, _QUIET, *_BATCH_SIZES)
        self.tool.compute_PH(*source, *settings)
        files = [folder / f"H{dim}_pers_data.txt" for dim in range(problem.max_dim + 1)]
        return [_components(files[0], problem.vertices), *map(_bars, files[1:])]


def _numbers(file: Path) -> Any:
    return np.fromstring(file.read_text().replace(",", " "), sep=" ")


def _components(file: Path, vertices: int) -> Lengths:
    """The file has a death for each merger, and says nothing of the components that remain."""
    deaths = _numbers(file)
    bars = np.tile([0.0, math.inf], (vertices, 1))
    bars[: len(deaths), 1] = deaths
    return bars


def _bars(file: Path) -> Lengths:
    bars = _numbers(file).reshape(-1, 2)
    return np.where(bars == _NEVER, math.inf, bars)
