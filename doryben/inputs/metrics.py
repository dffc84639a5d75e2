"""Distances between points, by one of scipy's metrics or the caller's own function."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from doryben import limits
from doryben.array_types import Floats
from doryben.errors import InputError, did_you_mean
from doryben.inputs.matrices import Rounding, from_triangle, plainly_lengths, sparse_matrix
from doryben.inputs.wording import Wording, show

Metric = str | Callable[[Floats, Floats], float]

_NAMES = (
    "braycurtis canberra chebyshev cityblock correlation cosine dice euclidean hamming jaccard "
    "jensenshannon mahalanobis minkowski precomputed rogerstanimoto russellrao seuclidean "
    "sokalsneath sqeuclidean yule"
)
_SYNONYMS = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}
_MINKOWSKI_POWER = {"cityblock": 1.0, "minkowski": 2.0, "chebyshev": math.inf}

FITTED = ("seuclidean", "mahalanobis")
"""Those that depend on the whole cloud."""
TRUE_METRICS = (*_MINKOWSKI_POWER, *FITTED, "euclidean", "canberra", "hamming")
"""Those that obey the triangle inequality on any real coordinates."""

_ALWAYS_DENSE = 4096  # points: their matrix takes 134 MB
_LEAST_ON_SPHERE = 1000  # points
_BLOCK = 1 << 22  # distances held at once


def checked_metric(metric: Any) -> Metric:
    """The function, or scipy's name for the metric."""
    if callable(metric):
        function: Metric = metric
        return function
    if not isinstance(metric, str):
        raise InputError(f"metric is {metric!r}, but must be a name or a function of two points")
    name = _SYNONYMS.get(metric.lower(), metric.lower())
    if name not in ("euclidean", "precomputed"):
        from scipy.spatial.distance import pdist

        try:
            pdist(np.eye(3)[:, :2], name)
        except ValueError:
            hint = did_you_mean(name, _NAMES.split())
            raise InputError(f"unknown metric {metric!r}. {hint}") from None
    return name


def distances(points: Floats, metric: Metric, threshold: float, wording: Wording) -> Any:
    """A dense matrix; or, for many points and a threshold, a sparse one of the edges within it."""
    from scipy.spatial.distance import cdist, pdist

    count, settings = len(points), fitted_settings(points, metric, wording)
    if count <= _ALWAYS_DENSE or (threshold == math.inf and limits.matrix_fits(count)):
        matrix = from_triangle(pdist(points, metric, **settings), lower=False, name=wording.name)
        return checked_lengths(matrix, lambda k: divmod(k, count), wording)

    def between(rows: Any, columns: Any) -> Floats:
        return np.asarray(cdist(points[rows], points[columns], metric, **settings))

    limits.check_pairs_fit(count, between, threshold)
    if isinstance(metric, str) and metric in _MINKOWSKI_POWER:
        blocks = _near_pairs(points, _MINKOWSKI_POWER[metric], threshold)
    else:
        blocks = _scanned_pairs(count, between, threshold, wording)
    return sparse_matrix(count, blocks)


def suits_sphere(vertices: int, metric: Metric) -> bool:
    """Whether `on_sphere` applies and pays. Small inputs keep scipy's lengths to the last bit."""
    return metric in ("cosine", "correlation") and vertices >= _LEAST_ON_SPHERE


def on_sphere(points: Floats, metric: Metric, wording: Wording) -> Floats:
    """Points of which a chord c stands for the cosine or correlation distance c² / 2."""
    centred = metric == "correlation"
    sizes = np.ptp(points, axis=1) if centred else np.maximum(points.max(1), -points.min(1))
    if not sizes.all():
        raise InputError(
            f"{wording.name}: the point that starts at {wording.cell(int(sizes.argmin()), 0)} has "
            f"only {'equal coordinates' if centred else 'zeros'}, so its {metric} distances are "
            "NaN. Remove that point."
        )
    limits.check_room(points.nbytes, f"{wording.name}, scaled to length 1,")
    units: Floats = points - points.mean(axis=1, keepdims=True) if centred else points.copy()
    units /= sizes[:, None]  # so that no square underflows
    units /= np.sqrt(np.einsum("ij,ij->i", units, units))[:, None]
    return units


def from_chord(chord: Any) -> Any:
    """The distances that chords between the points of `on_sphere` stand for."""
    return chord * chord / 2


def fitted_settings(points: Floats, metric: Metric, wording: Wording) -> dict[str, Any]:
    """What scipy would fit to each block of points, fitted once to all of them."""
    if metric == "seuclidean" and len(points) > 1:
        return {"V": np.var(points, axis=0, ddof=1)}
    if metric != "mahalanobis":
        return {}
    if len(points) > points.shape[1]:
        covariance = np.atleast_2d(np.cov(points.T))
        if np.linalg.matrix_rank(covariance) == len(covariance):
            return {"VI": np.linalg.inv(covariance).T}
    raise InputError(f"{wording.name} has a singular covariance, so mahalanobis is not defined")


def checked_lengths(
    lengths: Floats, pair: Callable[[int], tuple[int, int]], wording: Wording
) -> Floats:
    """What a metric gave, without its rounding below zero. `pair(k)` has the ends of length k."""
    if plainly_lengths(lengths):
        return lengths
    faulty = ~(lengths >= -Rounding.of(lengths).noise)
    if faulty.any():
        first = int(faulty.argmax())
        places = " and ".join(wording.cell(row, 0) for row in pair(first))
        raise InputError(
            f"{wording.name}: the metric gives NaN or a negative length, "
            f"{show(lengths.flat[first])}, between the points that start at {places}"
        )
    return np.where(lengths > 0, lengths, 0.0)


def _near_pairs(points: Floats, power: float, threshold: float) -> Iterator[tuple[Any, ...]]:
    from scipy.spatial import KDTree

    pairs = KDTree(points).query_pairs(threshold, p=power, output_type="ndarray")
    for part in np.array_split(pairs, 1 + len(pairs) * points.shape[1] // _BLOCK):
        rows, columns = part.T.astype(np.int32)
        yield rows, columns, np.linalg.norm(points[rows] - points[columns], ord=power, axis=1)


def _scanned_pairs(
    count: int, between: limits.Between, threshold: float, wording: Wording
) -> Iterator[tuple[Any, ...]]:
    step = max(1, _BLOCK // count)
    for top in range(0, count, step):
        block = between(slice(top, top + step), slice(top, None))

        def pair(k: int, top: int = top) -> tuple[int, int]:
            return top + k // (count - top), top + k % (count - top)

        block = checked_lengths(np.triu(block, 1), pair, wording)
        rows, columns = np.nonzero(np.triu((block <= threshold) & (block < math.inf), 1))
        yield (rows + top).astype(np.int32), (columns + top).astype(np.int32), block[rows, columns]
