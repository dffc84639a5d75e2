"""Checking a sparse distance matrix, which is a list of edges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix

from doryben.array_types import Floats, Integers
from doryben.errors import InputError
from doryben.inputs.matrices import NOT_A_LENGTH, Rounding, check_diagonal, plainly_lengths
from doryben.inputs.wording import Wording, show
from doryben.support.units import counted

_CHUNK = 1 << 15


@dataclass(frozen=True)
class Edges:
    """Entries in the order given, in either triangle, perhaps repeated."""

    vertices: int
    rows: Integers
    columns: Integers
    lengths: Floats

    def select(self, which: Any) -> "Edges":
        """The entries that a mask, a slice or an array of positions picks."""
        return Edges(self.vertices, self.rows[which], self.columns[which], self.lengths[which])

    def keys(self) -> NDArray[np.int64]:
        """A number for each entry, the same for both directions, that sorts row by row."""
        keys = np.minimum(self.rows, self.columns).astype(np.int64)
        keys *= self.vertices
        keys += np.maximum(self.rows, self.columns)
        return keys


def checked_edges(edges: Edges, wording: Wording, *, signed: bool) -> Any:
    """A coo_matrix with each edge once, above the diagonal. It shares what needed no change."""
    edges = _with_checked_lengths(edges, wording, signed=signed)
    if not _is_upper_and_in_order(edges):
        _check_loops(edges, wording)
        edges = _upper_of_mirrored(edges) or _each_once(edges, wording)
    if edges.lengths.max(initial=0) == np.inf:
        edges = edges.select(np.isfinite(edges.lengths))
    shape = (edges.vertices, edges.vertices)
    return coo_matrix((edges.lengths, (edges.rows, edges.columns)), shape=shape)


def split_loops(matrix: Any, wording: Wording) -> tuple[Any, Floats]:
    """The matrix with zeros for its diagonal entries, in their places, and the diagonal."""
    entries = matrix.tocoo().astype(np.float64)
    loops = entries.row == entries.col
    diagonal = np.zeros(matrix.shape[0])
    diagonal[entries.row[loops]] = entries.data[loops]
    entries.data[loops] = 0
    return entries, diagonal


def _place(edges: Edges, entry: int, wording: Wording) -> str:
    if wording.entry:
        return wording.entry(int(entry))
    return wording.cell(int(edges.rows[entry]), int(edges.columns[entry]))


def _or_points(wording: Wording) -> str:
    """The rows of a table may be points after all; the entries of a sparse matrix are not."""
    return f" {wording.as_points}".rstrip() if wording.entry else ""


def _with_checked_lengths(edges: Edges, wording: Wording, *, signed: bool) -> Edges:
    lengths = edges.lengths
    if plainly_lengths(lengths):
        return edges
    if np.isnan(lengths.min()):
        raise wording.fault(_place(edges, int(np.isnan(lengths).argmax()), wording), NOT_A_LENGTH)
    negative = np.isneginf(lengths) if signed else lengths < -Rounding.of(lengths).noise
    if negative.any():
        entry = int(negative.argmax())
        if edges.rows[entry] == edges.columns[entry]:
            _check_loops(edges, wording)
        cause = f"the length {show(lengths[entry])} is negative.{_or_points(wording)}"
        raise wording.fault(_place(edges, entry, wording), cause)
    mended = lengths + 0.0 if signed else np.where(lengths > 0, lengths, 0.0)
    return Edges(edges.vertices, edges.rows, edges.columns, mended)


def _is_upper_and_in_order(edges: Edges) -> bool:
    for start in range(0, len(edges.lengths), _CHUNK):
        chunk = edges.select(slice(start, start + _CHUNK + 1))
        if (chunk.rows >= chunk.columns).any() or (np.diff(chunk.keys()) <= 0).any():
            return False
    return True


def _check_loops(edges: Edges, wording: Wording) -> None:
    loops = np.flatnonzero(edges.rows == edges.columns)
    lengths = edges.lengths[loops]
    if not lengths.any():
        return
    between = edges.lengths[edges.rows != edges.columns]
    check_diagonal(
        lengths,
        Rounding.of(between if len(between) else lengths),
        wording,
        lambda k: _place(edges, loops[k], wording),
        _or_points(wording).lstrip(),
    )


def _upper_of_mirrored(edges: Edges) -> Edges | None:
    """The upper half of an ordered symmetric matrix, the usual case, found without a sort."""
    above, below = edges.rows < edges.columns, edges.rows > edges.columns
    if not np.count_nonzero(above) == np.count_nonzero(below) >= edges.vertices:
        return None
    lower = edges.select(below)
    shape = (edges.vertices, edges.vertices)
    mirror = coo_matrix((lower.lengths, (lower.columns, lower.rows)), shape=shape).tocsr()
    del lower
    mirror, upper = mirror.tocoo(copy=False), edges.select(above)
    pairs = ((upper.rows, mirror.row), (upper.columns, mirror.col), (upper.lengths, mirror.data))
    return upper if all(np.array_equal(*pair) for pair in pairs) else None


def _each_once(edges: Edges, wording: Wording) -> Edges:
    keys = edges.keys()
    keys.sort()
    repeats = bool((keys[1:] == keys[:-1]).any())
    del keys
    if repeats:
        edges = edges.select(_first_mentions(edges, wording))
    if (edges.rows < edges.columns).all():
        return edges
    if (edges.rows == edges.columns).any():
        edges = edges.select(edges.rows != edges.columns)
    ends = np.minimum(edges.rows, edges.columns), np.maximum(edges.rows, edges.columns)
    return Edges(edges.vertices, *ends, edges.lengths)


def _first_mentions(edges: Edges, wording: Wording) -> Integers:
    """One entry for each edge. As in a dense matrix, the one above the diagonal counts."""
    keys = edges.keys()
    keys *= 2
    keys += edges.rows > edges.columns
    order = np.argsort(keys, kind="stable")
    keys = keys[order] >> 1
    repeated = np.concatenate(([False], keys[1:] == keys[:-1]))
    lengths = edges.lengths[order]
    unequal = np.flatnonzero(repeated[1:] & (lengths[1:] != lengths[:-1]))
    if len(unequal):
        explained = Rounding.of(lengths).explains(lengths[unequal], lengths[unequal + 1])
        if not explained.all():
            at = unequal[explained.argmin()]
            one, other = sorted(order[at : at + 2])
            raise InputError(
                f"{wording.name} gives one edge two different lengths, so it is not symmetric: "
                f"{show(edges.lengths[one])} at {_place(edges, one, wording)} and "
                f"{show(edges.lengths[other])} at {_place(edges, other, wording)}. Keep one."
                + _or_points(wording)
            )
        wording.note(f"the two lengths of {counted(len(unequal), 'edge')} differ by rounding")
    return order[~repeated]
