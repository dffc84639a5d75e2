"""The Dory engine, called on a checked problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from doryben import _engine
from doryben.diagrams import Diagrams
from doryben.problem import Problem
from doryben.support.memory import available_memory
from doryben.support.units import format_size

Build = Literal["auto", "sparse", "ns"]
Reduction = Literal["column", "row"]
Progress = Callable[[str, float], None]
"""Told the phase and the share of it that is done, a few times a second."""

MAX_TABLE_VERTICES = 2**16

PHASES = ("edges", "neighbourhoods", "lunes", "h0", "h1", "h2", "bars")


@dataclass(frozen=True)
class Solution:
    """The diagrams, and how the engine came by them."""

    diagrams: Diagrams
    details: dict[str, float | str]
    """`build`, `edges_used`, `<phase>_s` for each phase that ran, and `h<dim>_columns_reduced`
    and `h<dim>_trivial_pairs` for dimensions 1 and 2."""


def memory_needed(vertices: int, edges: int, max_dim: int) -> int:
    """The bytes that a filtration of this size takes, before the bars and the reductions."""
    return _engine.memory_needed(vertices, edges, max_dim)


def table_refusal(vertices: int) -> str | None:
    """Why the NS build cannot hold its table of 4-byte ranks, or None when it can."""
    size, available = 4 * vertices**2, available_memory()
    table = f"its table of {vertices:,} × {vertices:,} ranks needs {format_size(size)}"
    # Past half, the table would leave too little for the edges and the reductions.
    if size > available / 2:
        return f"{table}, over half of the {format_size(available)} available"
    if vertices > MAX_TABLE_VERTICES:
        return f"{table}, and the limit is {MAX_TABLE_VERTICES:,} vertices"
    return None


def solve(
    problem: Problem,
    *,
    threads: int = 1,
    build: Build = "auto",
    reduction: Reduction = "column",
    simplices: bool = False,
    progress: Progress | None = None,
) -> Solution:
    """Compute the diagrams over Z/2. Raises MemoryError rather than outgrow the machine."""
    options = _engine.Options(
        max_dim=problem.max_dim,
        threshold=problem.threshold,
        threads=threads,
        build=build,
        reduction=reduction,
        simplices=simplices,
        memory_limit=available_memory(),
    )
    data = problem.data
    if problem.kind == "sparse":
        rows, columns = (np.asarray(ends, dtype=np.int32) for ends in (data.row, data.col))
        found = _engine.from_edges(problem.vertices, rows, columns, data.data, options, progress)
    elif problem.kind == "dense":
        found = _engine.from_matrix(data, options, progress)
    else:
        found = _engine.from_points(data, options, progress)
    bars, birth_edges, death_edges, details = found
    diagrams = Diagrams(bars, birth_edges, death_edges) if simplices else Diagrams(bars)
    times = {key: details.pop(key) for phase in PHASES if (key := f"{phase}_s") in details}
    return Solution(diagrams, times | details)
