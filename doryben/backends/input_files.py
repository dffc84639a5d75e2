"""A problem as the file that a program reads."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import squareform

from doryben.backends.distances import Lengths, capped, condensed, edges, is_complete
from doryben.problem import Problem
from doryben.programs import InputFormat

_DIPHA_HEADER = (8067171840, 7)  # its magic number, and the type "distance matrix"
_EDGES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Converted:
    """What a file of some format holds, and the threshold that the program must apply to it."""

    format: InputFormat
    data: Any
    """Points, a `coo_matrix`, or the upper triangle."""
    threshold: float


def convert(problem: Problem, wanted: InputFormat) -> Converted:
    """Find the distances that this format needs. Only points can become "points"."""
    if wanted == "sparse":
        return Converted(wanted, edges(problem), math.inf)
    complete = is_complete(problem)
    if wanted == "points":
        return Converted(wanted, problem.data, math.inf if complete else problem.threshold)
    if complete:
        return Converted(wanted, condensed(problem), math.inf)
    return Converted(wanted, *capped(problem))


def write(converted: Converted, path: Path) -> None:
    """Write the file. Text holds the shortest digits that read back exactly."""
    data, wanted = converted.data, converted.format
    if wanted == "sparse":
        write_edges(data, path, " ")
    elif wanted == "points":
        _write_rows(data, path)
    else:
        _write_matrix(squareform(data), wanted, path)


def write_edges(graph: Any, path: Path, separator: str) -> None:
    """Lines of `i j length`, from which a reader can tell the number of vertices."""
    # A reader counts up to the highest number, so the highest with an edge becomes the last.
    last = graph.shape[0] - 1
    columns = np.where(graph.col == graph.col.max(initial=0), last, graph.col)
    with path.open("w", encoding="ascii") as stream:
        for start in range(0, len(columns), _EDGES_AT_ONCE):
            part = slice(start, start + _EDGES_AT_ONCE)
            triplets = (values[part].tolist() for values in (graph.row, columns, graph.data))
            stream.writelines(
                f"{i}{separator}{j}{separator}{length!r}\n"
                for i, j, length in zip(*triplets, strict=True)
            )


def _write_matrix(matrix: Lengths, wanted: InputFormat, path: Path) -> None:
    lower = (row[:index] for index, row in enumerate(matrix) if index)
    if wanted == "dipha":
        with path.open("wb") as stream:
            stream.write(struct.pack("<3q", *_DIPHA_HEADER, len(matrix)))
            stream.write(matrix.astype("<f8", copy=False).data)
    elif wanted == "binary":
        with path.open("wb") as stream:
            stream.writelines(row.astype("<f4").tobytes() for row in lower)
    else:
        upper = (row[index + 1 :] for index, row in enumerate(matrix[:-1]))
        rows: dict[str, Iterable[Lengths]] = {"dense": matrix, "lower": lower, "upper": upper}
        _write_rows(rows[wanted], path)


def _write_rows(rows: Iterable[Lengths], path: Path) -> None:
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(",".join(map(repr, row.tolist())) + "\n" for row in rows)
