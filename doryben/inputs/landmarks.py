"""A farthest-point subsample, and how far its diagrams can be from the whole input's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from doryben import limits
from doryben.array_types import Floats, Integers
from doryben.inputs.metrics import TRUE_METRICS, Metric, checked_lengths, fitted_settings
from doryben.inputs.wording import Wording

_BLOCK = 512  # points that are skipped or visited together
_LEAST_IN_BLOCKS = 20_000  # points
_MOST_COORDINATES_IN_BLOCKS = 64
_LENGTHS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Landmarks:
    """Each is the row farthest from those before it. Row 0 starts, and the first row wins a tie."""

    rows: Integers
    radius: float
    """Every row is at most this far from a landmark."""


def among_points(points: Floats, count: int, metric: Metric) -> Landmarks:
    """Choose `count` of the points, in memory that is linear in their number."""
    from scipy.spatial.distance import cdist

    wording = Wording()
    settings = fitted_settings(points, metric, wording)

    def lengths(row: int, others: Floats) -> Floats:
        return np.asarray(cdist(points[row : row + 1], others, metric, **settings)[0])

    size, coordinates = points.shape
    is_true = metric in TRUE_METRICS
    if is_true and size >= _LEAST_IN_BLOCKS and coordinates <= _MOST_COORDINATES_IN_BLOCKS:
        return _by_blocks(points, count, lengths)
    return by_rows(lambda k: checked_lengths(lengths(k, points), lambda j: (k, j), wording), count)


def by_rows(lengths_from: Callable[[int], Floats], count: int) -> Landmarks:
    """Choose `count` rows, given the lengths from any one row to all."""
    rows, nearest = np.zeros(count, dtype=np.int64), np.full(1, math.inf)
    for k in range(count):
        row = rows[k] = int(nearest.argmax())
        nearest = np.minimum(nearest, lengths_from(row))
        nearest[row] = -math.inf  # Even among repeated points, none is chosen twice.
    return Landmarks(rows, max(0.0, float(nearest.max())))


def _by_blocks(points: Floats, count: int, lengths: Callable[[int, Floats], Floats]) -> Landmarks:
    """The choice of `by_rows`, skipping the blocks that are too far from a new landmark."""
    from scipy.spatial import KDTree

    order = KDTree(points, leafsize=_BLOCK // 4, balanced_tree=False, compact_nodes=False).indices
    members = np.pad(order, (0, -len(order) % _BLOCK), mode="edge").reshape(-1, _BLOCK)
    blocks, centres = points[members], members[:, _BLOCK // 2]
    radii = np.array([lengths(*pair).max() for pair in zip(centres, blocks, strict=True)])
    centre_points = points[centres]
    nearest, farthest = np.full(members.shape, math.inf), np.full(len(members), math.inf)
    rows = np.zeros(count, dtype=np.int64)
    for k in range(count):
        tied = np.flatnonzero(farthest == farthest.max())
        row = rows[k] = int(members[tied][nearest[tied] == farthest[tied[0]]].min())
        near = np.flatnonzero(lengths(row, centre_points) <= (radii + farthest) * (1 + 1e-9))
        # Where few blocks are skipped, picking out the others costs more than it saves.
        which: Any = slice(None) if len(near) > len(members) / 2 else near
        found = lengths(row, blocks[which].reshape(-1, points.shape[1])).reshape(-1, _BLOCK)
        found[members[which] == row] = -math.inf
        nearest[which] = np.minimum(nearest[which], found, out=found)
        farthest[which] = found.max(axis=1)
    return Landmarks(rows, max(0.0, float(farthest.max())))


def lengths_among(points: Floats, rows: Integers, metric: Metric) -> Floats:
    """The condensed distances of some rows, by the metric as it is fitted to all the points."""
    from scipy.spatial.distance import pdist

    limits.check_room(12 * len(rows) ** 2, f"the distance matrix of {len(rows):,} landmarks")
    return np.asarray(pdist(points[rows], metric, **fitted_settings(points, metric, Wording())))


def bound_for_matrix(matrix: Floats, chosen: Landmarks) -> float:
    """Twice the covering radius, if the matrix is enough of a metric for that to hold; else inf.

    Diagrams move by no more than lengths do when each row is replaced by its nearest landmark.
    """
    if not math.isfinite(chosen.radius):
        return math.inf
    size = len(matrix)
    strips = np.array_split(np.arange(size), min(size, 1 + size**2 // _LENGTHS_AT_ONCE))
    nearest = [matrix[np.ix_(strip, chosen.rows)].argmin(axis=1) for strip in strips]
    stand_in = chosen.rows[np.concatenate(nearest)]
    stand_in[chosen.rows] = chosen.rows
    bound = 2 * chosen.radius
    for strip in strips:
        true, moved = matrix[strip], matrix[np.ix_(stand_in[strip], stand_in)]
        unequal = true != moved
        bound = max(bound, np.abs(true[unequal] - moved[unequal]).max(initial=0))
        if bound > 2 * chosen.radius * (1 + 1e-4):  # more than rounding explains
            return math.inf
    return float(bound)
