"""An array from any binary container, handed to the same rules as a table."""

from typing import Any

import numpy as np

from doryben import limits
from doryben.formats.reading import Content, Reading
from doryben.formats.tables.detection import read_grid
from doryben.formats.tables.grid import Grid
from doryben.inputs.arrays import as_floats, is_sparse
from doryben.inputs.matrices import triangle_side


def read_array(array: Any, reading: Reading) -> Content:
    """A dense array, an array of records, or a scipy.sparse matrix."""
    if is_sparse(array):
        return _read_sparse(array, reading)
    if array.size == 0:
        raise reading.refusal(f"is empty: its shape is {array.shape}")
    if array.dtype.names and array.ndim == 1:
        return read_grid(_grid_of_records(array, reading), reading)
    if array.ndim not in (1, 2):
        raise reading.refusal(
            f"has the shape {array.shape}, but points and distances have 1 or 2 dimensions"
        )
    values = as_floats(array, reading.name)
    if values.ndim == 1:
        # A vector is a row of lengths if it can be, and otherwise points on a line.
        lengths = triangle_side(len(values)) and values.min() >= -1e-7
        values = values[None] if lengths and reading.options.kind != "points" else values[:, None]
    return read_grid(Grid(values), reading)


def _grid_of_records(records: Any, reading: Reading) -> Grid:
    names, rows = records.dtype.names, np.arange(len(records))
    limits.check_room(8 * len(rows) * len(names), reading.name)
    grid = Grid(np.full((len(rows), len(names)), np.nan), names)
    for column, name in enumerate(names):
        if records[name].ndim != 1:
            raise reading.refusal(f"has arrays in its field {name!r}, where one number should be")
        if records.dtype[name].kind in "US":
            with reading.parsing("an array of records"):
                grid.words[column] = rows, records[name].astype(str).astype(object)
        else:
            grid.values[:, column] = as_floats(records[name], reading.name)
    return grid


def _read_sparse(matrix: Any, reading: Reading) -> Content:
    limits.check_vertices(max(matrix.shape), reading.name)
    with reading.parsing("a sparse matrix"):
        # scipy's compiled loops trust the indices.
        if matrix.format in ("csr", "csc", "bsr"):
            matrix.check_format(full_check=True)
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("its rows overlap")
    if reading.options.kind == "points" and matrix.ndim == 2:
        limits.check_room(8 * matrix.shape[0] * matrix.shape[1], f"{reading.name}, made dense,")
        return read_array(matrix.toarray(), reading)
    reading.expect("a sparse matrix", "sparse")
    if matrix.shape[0] != matrix.shape[-1]:
        raise reading.refusal(
            f"has the shape {matrix.shape}, but a sparse distance matrix is square. "
            f"{reading.origin().as_points}"
        )
    return Content(matrix, reading.origin(), distances=True)
