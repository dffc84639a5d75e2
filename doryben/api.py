"""`doryben.persistence`: the diagrams of an array."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from doryben import limits
from doryben.diagrams import Diagrams
from doryben.engine import Progress, solve
from doryben.errors import InputError
from doryben.inputs import Loaded, checked_threshold, make_problem
from doryben.inputs.arrays import is_whole
from doryben.inputs.frames import is_frame, split_frame
from doryben.inputs.metrics import Metric, checked_metric
from doryben.problem import Problem

MAX_THREADS = 1024


def persistence(
    data: Any,
    *,
    max_dim: int | None = None,
    threshold: float | None = None,
    metric: Metric = "euclidean",
    threads: int | None = None,
    simplices: bool = False,
) -> Diagrams:
    """The Vietoris-Rips persistence diagrams over Z/2, one (k, 2) array for each dimension.

    Args:
        data: Points, one a row; with metric="precomputed", a square, condensed or scipy.sparse
            distance matrix; or what `doryben.load` returned. It is never changed.
        max_dim: The highest dimension: 0, 1 or 2. The default is 1.
        threshold: The longest edge to let in. The default is no threshold.
        metric: A name that `scipy.spatial.distance.pdist` knows, a function of two points, or
            "precomputed".
        threads: The default is the usable cores, at most 4. The result does not depend on it.
        simplices: Also fill in `birth_edges` and `death_edges`, with the ends of each edge as
            row numbers, or as the labels of a DataFrame or a file.

    Raises:
        ValueError: The input is bad; the message names the cause.
        MemoryError: The job cannot fit; the message names a threshold that would.
    """
    threads = checked_threads(threads)
    loaded = _as_loaded(data, checked_metric(metric), max_dim, threshold)
    return diagrams_of(loaded, threads=threads, simplices=simplices)


def diagrams_of(
    loaded: Loaded,
    *,
    threads: int,
    simplices: bool,
    progress: Progress | None = None,
    **settings: Any,
) -> Diagrams:
    """Run the engine on a checked input, if it fits, and name the edges as the input does."""
    problem = loaded.problem
    limits.check_fits(problem)
    try:
        solution = solve(
            problem, threads=threads, simplices=simplices, progress=progress, **settings
        )
    except MemoryError as error:
        # What the reductions take cannot be known before they run.
        cause = str(error) or "the engine was refused memory"
        raise MemoryError(
            f"out of memory: {cause}. Lower the threshold or the dimension."
        ) from None
    found = solution.diagrams
    if found.birth_edges is None or found.death_edges is None or loaded.labels is None:
        return found
    names = _names(loaded.labels)
    births, deaths = ([names[e] for e in edges] for edges in (found.birth_edges, found.death_edges))
    return Diagrams(found, births, deaths)


def checked_threads(threads: Any) -> int:
    """The number of threads; for None, the cores that this process may use, at most 4."""
    if threads is None:
        return limits.default_threads()
    if not is_whole(threads) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads is {threads!r}, but must be an integer from 1 to {MAX_THREADS}")
    return int(threads)


def _names(labels: NDArray[Any]) -> NDArray[np.object_]:
    """The labels with None at the end, where the engine's -1 for "no edge" finds it."""
    names = np.full(len(labels) + 1, None, dtype=object)
    # Converting dates to objects would turn nanoseconds into plain integers.
    names[:-1] = list(labels) if labels.dtype.kind in "mM" else labels
    return names


def _as_loaded(data: Any, metric: Metric, max_dim: int | None, threshold: float | None) -> Loaded:
    if isinstance(data, Problem | Loaded):
        loaded = data if isinstance(data, Loaded) else Loaded(data)
        return replace(loaded, problem=_adjusted(loaded.problem, metric, max_dim, threshold))
    labels = None
    if is_frame(data):
        data, labels = split_frame(data, distances=metric == "precomputed")
    max_dim = 1 if max_dim is None else max_dim
    problem = make_problem(data, metric=metric, max_dim=max_dim, threshold=threshold)
    if problem.kind == "points" and _looks_like_distances(problem.data):
        warnings.warn(
            "the input is read as points, but looks like a distance matrix: "
            'if it is one, pass metric="precomputed"',
            stacklevel=3,
        )
    return Loaded(problem, (), labels)


def _adjusted(
    problem: Problem, metric: Metric, max_dim: int | None, threshold: float | None
) -> Problem:
    """A problem keeps its own settings where the caller gives none."""
    if problem.field != 2:
        raise InputError(f"the problem is over Z/{problem.field}, but the engine works over Z/2")
    if problem.kind != "points" and metric not in ("euclidean", "precomputed"):
        raise InputError(f"the input holds distances already, so metric={metric!r} cannot apply")
    threshold = problem.threshold if threshold is None else checked_threshold(threshold)
    if problem.kind == "sparse" and threshold > problem.threshold:
        raise InputError(
            f"the input may lack the edges longer than {problem.threshold}: "
            f"load it again with threshold={threshold}"
        )
    return make_problem(
        problem.data,
        metric=metric if problem.kind == "points" else "precomputed",
        max_dim=problem.max_dim if max_dim is None else max_dim,
        threshold=threshold,
    )


def _looks_like_distances(points: NDArray[np.float64]) -> bool:
    if not points.shape[0] == points.shape[1] > 2 or np.abs(points.diagonal()).max() > 1e-7:
        return False
    return bool(points[0, 1:].min() > 0 and np.allclose(points[0], points[:, 0], rtol=1e-2))
