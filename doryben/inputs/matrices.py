"""Checking a dense distance matrix."""

import math
from collections.abc import Iterator

import numpy as np

from doryben.errors import InputError
from doryben.inputs.origin import Origin, show
from doryben.inputs.rounding import Floats, Rounding, plainly_lengths
from doryben.support.units import counted

NOT_A_LENGTH = "NaN or an empty cell is no length. Write inf where there is no edge."
SIMILARITY = (
    "has ones on its diagonal, so it holds similarities. "
    "Turn them into distances first, for example as 1 - s."
)

_TILE = 250  # A tile and its mirror image stay in the cache.


def checked_matrix(matrix: Floats, origin: Origin, *, signed: bool) -> Floats:
    """The matrix, exactly symmetric and with a zero diagonal; a copy if it had to be mended."""
    if matrix.shape[0] != matrix.shape[1]:
        rows, columns = matrix.shape
        raise InputError(
            f"{origin.name} has {counted(rows, 'row')} and {counted(columns, 'column')}, "
            f"but a distance matrix is square. {origin.as_points}"
        )
    if plainly_lengths(matrix) and not matrix.diagonal().any() and _is_symmetric(matrix):
        return matrix
    blank = blank_triangle(matrix)
    if blank:
        origin.note(f"the {blank} triangle is blank, so the other one gives the lengths")
    mended = np.array(matrix, order="C")
    if blank:
        mirror_upper(mended.T if blank == "upper" else mended)
        np.fill_diagonal(mended, np.where(np.isnan(mended.diagonal()), 0, mended.diagonal()))
    _mend(mended, origin, lower_only=blank == "upper", signed=signed)
    return mended


def blank_triangle(matrix: Floats) -> str | None:
    """Which triangle, "lower" or "upper", alone holds nothing but zeros and NaN."""
    lower, upper = _blank_below(matrix), _blank_below(matrix.T)
    if lower == upper or len(matrix) < 3:
        return None
    return "lower" if lower else "upper"


def mirror_upper(matrix: Floats) -> None:
    """Overwrite the lower triangle with the upper."""
    for rows, columns in _upper_tiles(len(matrix)):
        tile = matrix[rows, columns]
        if rows == columns:
            np.copyto(tile, tile.T.copy(), where=np.tri(len(tile), k=-1, dtype=bool))
        else:
            matrix[columns, rows] = tile.T


def triangle_side(count: int) -> int | None:
    """The n for which n(n - 1)/2 is `count`, if there is one."""
    side = (1 + math.isqrt(1 + 8 * count)) // 2
    return side if side * (side - 1) // 2 == count else None


def from_triangle(lengths: Floats, *, lower: bool, name: str) -> Floats:
    """The square matrix of one triangle, given row by row without the diagonal."""
    side = triangle_side(len(lengths))
    if side is None:
        below = (1 + math.isqrt(1 + 8 * len(lengths))) // 2
        raise InputError(
            f"{name} has {counted(len(lengths), 'length')}, which is no whole triangle: "
            f"{below:,} points have {math.comb(below, 2):,} and {below + 1:,} have "
            f"{math.comb(below + 1, 2):,}. Is it truncated?"
        )
    matrix = np.zeros((side, side))
    start = 0
    for row in range(side):
        target = matrix[row, :row] if lower else matrix[row, row + 1 :]
        target[:] = lengths[start : start + len(target)]
        start += len(target)
    mirror_upper(matrix.T if lower else matrix)
    return matrix


def _mend(matrix: Floats, origin: Origin, *, lower_only: bool, signed: bool) -> None:
    """Take the rounding out, in place, and refuse whatever is more than rounding."""

    def first(faulty: np.typing.NDArray[np.bool_]) -> tuple[int, int]:
        row, column = divmod(int(faulty.argmax()), len(matrix))
        return (column, row) if lower_only else (row, column)

    if np.isnan(matrix.min()):
        raise origin.fault(origin.cell(*first(np.isnan(matrix))), NOT_A_LENGTH)
    rounding = Rounding.of(matrix)
    _check_diagonal(matrix.diagonal(), rounding, origin)
    least = -np.finfo(np.float64).max if signed else -rounding.noise
    if matrix.min() < least:
        place = first(matrix < least)
        cause = f"the length {show(matrix[place])} is negative. {origin.as_points}"
        raise origin.fault(origin.cell(*place), cause)
    np.fill_diagonal(matrix, 0)
    if not signed:
        np.maximum(matrix, 0, out=matrix)
    matrix += 0.0  # The sum turns -0 into 0.
    if gap := _largest_asymmetry(matrix, rounding, origin):
        origin.note(f"the triangles differ by rounding, up to {gap:.2g}; the upper one is used")
        mirror_upper(matrix)


def _check_diagonal(diagonal: Floats, rounding: Rounding, origin: Origin) -> None:
    if np.allclose(diagonal, 1):
        raise InputError(f"{origin.name} {SIMILARITY} {origin.as_points}")
    vertex = int(np.argmax(np.abs(diagonal) > rounding.noise))
    if abs(diagonal[vertex]) > rounding.noise:
        raise origin.fault(
            origin.cell(vertex, vertex),
            f"the diagonal of a distance matrix is zero, but here it is "
            f"{show(diagonal[vertex])}. {origin.as_points}",
        )


def _largest_asymmetry(matrix: Floats, rounding: Rounding, origin: Origin) -> float:
    largest = 0.0
    for rows, columns in _upper_tiles(len(matrix)):
        above, below = matrix[rows, columns], matrix[columns, rows].T
        unequal = np.nonzero(above != below)
        explained = rounding.explains(above[unequal], below[unequal])
        if not explained.all():
            worst = explained.argmin()
            i, j = rows.start + int(unequal[0][worst]), columns.start + int(unequal[1][worst])
            raise InputError(
                f"{origin.name} is not symmetric: {origin.cell(i, j)} is {show(matrix[i, j])} "
                f"and {origin.cell(j, i)} is {show(matrix[j, i])}. {origin.as_points}"
            )
        largest = max(largest, np.abs(above[unequal] - below[unequal]).max(initial=0))
    return largest


def _is_symmetric(matrix: Floats) -> bool:
    # Down the columns of a copy: in the matrix itself, they may all share a few cache sets.
    return all(
        (matrix[rows, columns] == matrix[columns, rows].copy().T).all()
        for rows, columns in _upper_tiles(len(matrix))
    )


def _blank_below(matrix: Floats) -> bool:
    return not any((np.abs(matrix[row, :row]) > 0).any() for row in range(len(matrix)))


def _upper_tiles(side: int) -> Iterator[tuple[slice, slice]]:
    for top in range(0, side, _TILE):
        for left in range(top, side, _TILE):
            yield slice(top, top + _TILE), slice(left, left + _TILE)
