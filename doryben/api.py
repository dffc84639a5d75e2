"""`doryben.persistence` and `persistence_many`: the diagrams of arrays."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from doryben import engine, limits
from doryben.array_types import Floats, Integers, Labels
from doryben.diagrams import Chain, Diagrams
from doryben.errors import InputError
from doryben.inputs import (
    Loaded,
    Wording,
    checked_points,
    checked_threshold,
    is_sparse,
    is_whole,
    make_problem,
    metrics,
)
from doryben.inputs import landmarks as sampling
from doryben.inputs.frames import is_frame, split_frame
from doryben.inputs.metrics import Metric, checked_metric
from doryben.problem import Problem

MAX_THREADS = 1024

_BATCH_BYTES = 1 << 26  # of checked input that `persistence_many` holds at once


def persistence(
    data: Any,
    *,
    max_dim: int | None = None,
    threshold: float | None = None,
    metric: Metric = "euclidean",
    field: int | None = None,
    births: Any = None,
    landmarks: int | None = None,
    simplices: bool = False,
    cycles: bool | int = False,
    cocycles: bool | int = False,
    threads: int | None = None,
) -> Diagrams:
    """The Vietoris-Rips persistence diagrams, one (k, 2) array for each dimension.

    Args:
        data: Points, one a row; with metric="precomputed", a square, condensed or scipy.sparse
            distance matrix; or what `doryben.load` returned. It is never changed.
        max_dim: The highest dimension, from 0 to 100. The default is 1.
        threshold: The longest edge to let in. The default is no threshold.
        metric: A name that `scipy.spatial.distance.pdist` knows, a function of two points, or
            "precomputed".
        field: The prime p of the coefficients Z/p, below 65,536. The default is 2.
        births: A number for each vertex, or "diagonal" to take them from the matrix. An edge
            enters at the largest of its length and its ends' births. Values may then be negative.
        landmarks: Compute on this many points only, each the farthest from those before it. The
            result's `landmarks` lists them, and its `error_bound` says how far off it can be.
        simplices: Also fill in `birth_edges` and `death_edges`, with the ends of each edge as
            row numbers, or as the labels of a DataFrame or a file.
        cycles: Also fill in `cycles`, with a short cycle around the hole of each bar. True is all
            bars, and a number is that many of the longest bars of each dimension.
        cocycles: The same for `cocycles`.
        threads: The default is the usable cores, at most 4. The result does not depend on it.

    Raises:
        ValueError: The input is bad; the message names the cause.
        MemoryError: The job cannot fit; the message names a threshold that would.
    """
    threads, metric = checked_threads(threads), checked_metric(metric)
    settings = {"max_dim": max_dim, "threshold": threshold, "field": field, "births": births}
    return diagrams_of(
        _as_loaded(data, metric, settings, thin=landmarks is None),
        metric=metric,
        landmarks=landmarks,
        threads=threads,
        simplices=simplices,
        cycles=cycles,
        cocycles=cocycles,
    )


def persistence_many(
    clouds: Iterable[Any],
    *,
    max_dim: int | None = None,
    threshold: float | None = None,
    metric: Metric = "euclidean",
    field: int | None = None,
    births: Any = None,
    landmarks: int | None = None,
    simplices: bool = False,
    cycles: bool | int = False,
    cocycles: bool | int = False,
    threads: int | None = None,
) -> list[Diagrams]:
    """`persistence` of each of many inputs, which are spread over the threads.

    Args:
        clouds: A list or other iterable of inputs, which may differ in size, or a 3-D array.
        births: "diagonal", an array for each cloud, or one array for all of them.

    The other arguments are those of `persistence`. An error names the cloud, counting from 0.
    """
    threads, metric = checked_threads(threads), checked_metric(metric)
    asked = {"simplices": simplices, **_checked_counts(cycles=cycles, cocycles=cocycles)}
    settings = {"max_dim": max_dim, "threshold": threshold, "field": field}
    # A bad setting is no cloud's fault.
    sample = _as_loaded(
        [[0.0]], "euclidean", settings | {"births": None if births is None else [0]}
    )
    _task(sample, "euclidean", landmarks)
    are_points = births is None and metric != "precomputed"
    shared = sample.problem.threshold, sample.problem.max_dim, sample.problem.field
    clouds = _listed(clouds)
    results: list[Diagrams] = []
    batch: list[_Task] = []
    held = 0
    each_births = _births_of_each(births, len(clouds))
    for index, cloud in enumerate(clouds):
        settings["births"] = each_births[index]
        try:
            if are_points and _is_tall(cloud):  # The usual case, spared the checks of the settings.
                loaded = Loaded(Problem("points", checked_points(cloud), *shared))
            else:
                loaded = _as_loaded(cloud, metric, settings, thin=landmarks is None)
            batch.append(task := _task(loaded, metric, landmarks))
        except (ValueError, MemoryError) as error:
            raise _naming_cloud(error, index) from error.__cause__
        data = task.problem.data
        held += 16 * data.nnz if task.problem.kind == "sparse" else data.nbytes
        if held > _BATCH_BYTES or index == len(clouds) - 1:
            results += _solve_batch(batch, len(results), threads, asked)
            batch, held = [], 0
    return results


def diagrams_of(
    loaded: Loaded,
    *,
    metric: Metric = "euclidean",
    landmarks: int | None = None,
    cycles: bool | int = False,
    cocycles: bool | int = False,
    progress: engine.Progress | None = None,
    **settings: Any,
) -> Diagrams:
    """Run the engine on a checked input, if it fits. `metric` applies if the input is points.

    The other settings are those of `engine.solve`.
    """
    counts = _checked_counts(cycles=cycles, cocycles=cocycles)
    task = _task(loaded, checked_metric(metric), landmarks, **settings)
    return task.restore(_solve(task.problem, progress=progress, **counts, **settings))


def checked_threads(threads: Any) -> int:
    """The number of threads; for None, the cores that this process may use, at most 4."""
    if threads is None:
        return limits.default_threads()
    if not is_whole(threads) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads is {threads!r}, but must be an integer from 1 to {MAX_THREADS}")
    return int(threads)


def _checked_counts(**counts: Any) -> dict[str, Any]:
    for name, count in counts.items():
        if count is None or isinstance(count, bool | np.bool_):
            counts[name] = bool(count)
        elif not is_whole(count) or count < 0:
            raise InputError(f"{name} is {count!r}, but must be True, False or a number of bars")
    return counts


@dataclass(slots=True)
class _Task:
    """What the engine is given, and the way from its answer back to the caller's terms."""

    problem: Problem
    loaded: Loaded
    landmarks: Integers | None = None
    """The caller's rows, in the order of their choice. The problem has them in ascending order."""
    error_bound: float = 0.0
    on_sphere: bool = False

    def restore(self, found: Diagrams) -> Diagrams:
        if self.on_sphere:
            found[:] = [metrics.from_chord(chords) for chords in found]
        found.landmarks, found.error_bound = self.landmarks, self.error_bound
        if not (found.birth_edges or found.cycles or found.cocycles):
            return found
        labels = self.loaded.labels
        # Ascending, so that each simplex keeps its order and its sign.
        rows = None if self.landmarks is None else np.sort(self.landmarks).astype(np.int32)
        for edges in filter(None, (found.birth_edges, found.death_edges)):
            if rows is not None:
                edges[:] = [np.where(ends < 0, ends, rows[ends]) for ends in edges]
            if labels is not None:
                names = _names(labels)
                edges[:] = [names[ends] for ends in edges]
        for chains in (*(found.cycles or ()), *(found.cocycles or ())):
            chains[:] = [None if chain is None else self._own(chain, rows) for chain in chains]
        return found

    def _own(self, chain: Chain, rows: Integers | None) -> Chain:
        simplices = chain.simplices if rows is None else rows[chain.simplices]
        return replace(chain, simplices=simplices, labels=self.loaded.labels)


def _names(labels: Labels) -> Labels:
    """The labels with None at the end, where the engine's -1 for "no edge" finds it."""
    names = np.full(len(labels) + 1, None, dtype=object)
    # Converting dates to objects would turn nanoseconds into plain integers.
    names[:-1] = list(labels) if labels.dtype.kind in "mM" else labels
    return names


def _task(loaded: Loaded, metric: Metric, landmarks: int | None, **settings: Any) -> _Task:
    """Choose the form in which the engine gets the input, and refuse what it cannot do."""
    task = _Task(problem := loaded.problem, loaded)
    if reason := engine.refusal(problem):
        raise InputError(reason)
    if problem.kind != "points" or metric == "precomputed":
        metric = "euclidean"
    if problem.births is None and metrics.suits_sphere(problem.vertices, metric):
        # The slack keeps a length that equals the threshold, however it is rounded.
        chord = math.sqrt(2 * (problem.threshold + 1e-14))
        units = metrics.on_sphere(problem.data, metric, Wording())
        task.problem, task.on_sphere = replace(problem, data=units, threshold=chord), True
        metric = "euclidean"
    if landmarks is not None:
        _take_landmarks(task, metric, landmarks)
    elif metric != "euclidean":
        task.problem = _like(problem, problem.data, metric, problem.births)
    length_of = metrics.from_chord if task.on_sphere else float
    limits.check_fits(task.problem, length_of=length_of, **settings)
    return task


def _take_landmarks(task: _Task, metric: Metric, count: int) -> None:
    problem, data = task.problem, task.problem.data
    if not is_whole(count) or count < 1:
        raise InputError(f"landmarks is {count!r}, but must be a number of points, from 1 up")
    if problem.kind == "sparse":
        raise InputError(
            "landmarks need the distances between all pairs, and the input is an edge list. "
            "Give points or a full matrix, or lower the threshold instead."
        )
    count = min(int(count), problem.vertices)
    if problem.kind == "dense":
        chosen = sampling.by_rows(data.__getitem__, count)
    else:
        chosen = sampling.among_points(data, count, metric)
    rows = np.sort(chosen.rows)
    births = None if problem.births is None else problem.births[rows]
    if problem.kind == "dense":
        task.problem = replace(problem, data=data[np.ix_(rows, rows)], births=births)
    elif metric in metrics.FITTED and count > 1:
        lengths = sampling.lengths_among(data, rows, metric)
        task.problem = _like(problem, lengths, "precomputed", births)
    else:
        task.problem = _like(problem, data[rows], metric if count > 1 else "euclidean", births)
    task.landmarks = chosen.rows
    if count == problem.vertices:
        task.error_bound = 0.0
    elif problem.threshold < math.inf or births is not None or task.on_sphere:
        task.error_bound = math.inf
    elif problem.kind == "dense":
        task.error_bound = sampling.bound_for_matrix(data, chosen)
    else:
        task.error_bound = 2 * chosen.radius if metric in metrics.TRUE_METRICS else math.inf


def _like(problem: Problem, data: Any, metric: Metric, births: Floats | None) -> Problem:
    """Other data with the problem's settings."""
    return make_problem(
        data,
        metric=metric,
        max_dim=problem.max_dim,
        threshold=problem.threshold,
        field=problem.field,
        births=births,
    )


def _solve(problem: Problem, **settings: Any) -> Diagrams:
    try:
        return engine.solve(problem, **settings).diagrams
    except MemoryError as error:
        # What the reductions take cannot be known before they run.
        cause = (str(error) or "the engine was refused memory").rstrip(".")
        subsample = "" if problem.kind == "sparse" else ", or take landmarks"
        advice = "" if "cycles" in cause else f" Lower the threshold or the dimension{subsample}."
        raise MemoryError(f"out of memory: {cause}.{advice}") from None


def _solve_batch(
    tasks: list[_Task], start: int, threads: int, asked: dict[str, Any]
) -> Iterator[Diagrams]:
    answers = engine.solve_many([task.problem for task in tasks], threads=threads, **asked)
    for index, (task, found) in enumerate(zip(tasks, answers, strict=True), start):
        if found is None:  # It may yet fit when it runs alone.
            try:
                found = _solve(task.problem, threads=threads, **asked)
            except MemoryError as error:
                raise _naming_cloud(error, index) from None
        yield task.restore(found)


def _naming_cloud(error: Exception, index: int) -> Exception:
    kind = MemoryError if isinstance(error, MemoryError) else InputError
    return kind(f"cloud {index}: {error}")


def _listed(clouds: Any) -> Any:
    single = is_frame(clouds) or is_sparse(clouds) or isinstance(clouds, str | dict)
    if single or not isinstance(clouds, Iterable):
        raise InputError(
            f"the clouds are a {type(clouds).__name__}, but must be a list or a 3-D array. "
            "For one input, call doryben.persistence."
        )
    return list(clouds)


def _is_tall(cloud: Any) -> bool:
    return type(cloud) is np.ndarray and cloud.ndim == 2 and cloud.shape[0] > cloud.shape[1]


def _births_of_each(births: Any, clouds: int) -> list[Any]:
    if births is None or isinstance(births, str) or not isinstance(births, Iterable):
        return [births] * clouds
    listed = list(births)
    if listed and all(each is not None and not isinstance(each, Iterable) for each in listed):
        return [np.array(listed)] * clouds
    if len(listed) != clouds:
        raise InputError(f"births has {len(listed):,} arrays, but there are {clouds:,} clouds")
    return listed


def _as_loaded(data: Any, metric: Metric, given: dict[str, Any], *, thin: bool = False) -> Loaded:
    """The checked input. Points stay points, whatever the metric."""
    settings = {name: value for name, value in given.items() if value is not None}
    if isinstance(data, Problem | Loaded):
        loaded = data if isinstance(data, Loaded) else Loaded(data)
        return replace(loaded, problem=_adjusted(loaded.problem, metric, settings))
    labels = None
    if is_frame(data):
        data, labels = split_frame(data, distances=metric == "precomputed")
    kind = "precomputed" if metric == "precomputed" else "euclidean"
    problem = make_problem(data, metric=kind, thin=thin, **settings)
    if metric == "euclidean" and _looks_like_distances(problem.data):
        warnings.warn(
            "the input is read as points, but looks like a distance matrix: "
            'if it is one, pass metric="precomputed"',
            stacklevel=3,
        )
    return Loaded(problem, (), labels)


def _adjusted(problem: Problem, metric: Metric, given: dict[str, Any]) -> Problem:
    """A problem keeps its own settings where the caller gives none."""
    if problem.kind != "points" and metric not in ("euclidean", "precomputed"):
        raise InputError(f"the input holds distances already, so metric={metric!r} cannot apply")
    own = {name: getattr(problem, name) for name in ("max_dim", "threshold", "field", "births")}
    settings = own | given
    if isinstance(settings["births"], str) and problem.births is not None:
        settings["births"] = problem.births  # The diagonal has moved there already.
    threshold = checked_threshold(settings["threshold"], signed=settings["births"] is not None)
    if problem.kind == "sparse" and threshold > problem.threshold:
        raise InputError(
            f"the input may lack the edges longer than {problem.threshold}: "
            f"load it again with threshold={threshold}"
        )
    is_points = problem.kind == "points" and metric != "precomputed"
    return make_problem(
        problem.data, metric="euclidean" if is_points else "precomputed", **settings
    )


def _looks_like_distances(points: Floats) -> bool:
    if not points.shape[0] == points.shape[1] > 2 or np.abs(points.diagonal()).max() > 1e-7:
        return False
    return bool(points[0, 1:].min() > 0 and np.allclose(points[0], points[:, 0], rtol=1e-2))
