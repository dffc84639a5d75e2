"""The one reader behind `compute`, `run`, suites and `doryben.load`."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from doryben.errors import InputError
from doryben.formats.containers import read_content
from doryben.formats.decoding import STANDARD_INPUT, name_of, read_bytes
from doryben.formats.options import ReadOptions, split_columns
from doryben.formats.reading import AS_POINTS, Content, Reading
from doryben.inputs import Loaded, checked_max_dim, checked_threshold, make_problem
from doryben.inputs.metrics import checked_metric
from doryben.problem import Problem
from doryben.support.units import counted

_MAP_OPTIONS = ("resolution", "weights", "region")


def load(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    columns: str | Iterable[str | int] | None = None,
    array: str | None = None,
    metric: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    first_vertex: int | None = None,
    resolution: int | None = None,
    weights: str | None = None,
    region: str | None = None,
    threshold: float | None = None,
) -> Loaded:
    """Read and check a file of points, distances, edges or Hi-C contacts, for `persistence`.

    Each argument is the flag of that name of `doryben compute`, and is detected when left out.
    `array` also chooses a sheet. `threshold` is kept with the result, and spares the memory for
    the longer edges of a contact map. The result's `notes` say what was read and left out.

    Raises:
        ValueError: The file is bad or ambiguous; the message names the place and the way out.
        MemoryError: The file cannot fit.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a file, not a {type(path).__name__}")
    if isinstance(columns, str | int):
        columns = split_columns(str(columns))
    options = ReadOptions(
        kind=kind,
        columns=None if columns is None else tuple(columns),
        array=array,
        metric=metric,
        header=header,
        decimal=decimal,
        encoding=encoding,
        first_vertex=first_vertex,
        resolution=resolution,
        weights=weights,
        region=region,
    )
    return read_problem(path, options, threshold=checked_threshold(threshold))


def read_problem(
    path: str | os.PathLike[str],
    options: ReadOptions,
    *,
    max_dim: int = 1,
    threshold: float = math.inf,
) -> Loaded:
    """Read and check a file, or "-" for standard input."""
    max_dim, threshold = checked_max_dim(max_dim), checked_threshold(threshold)
    metric = checked_metric(options.metric or "euclidean")
    reading = Reading(name_of(path), options)
    if _is_contact_map(path, reading):
        return _read_map(Path(path), reading, max_dim, threshold)
    reading.refuse_options(_MAP_OPTIONS, "no Hi-C contact map")
    raw = read_bytes(path)
    content = read_content(raw, reading)
    if metric == "precomputed" and not content.distances:
        reading.expect("to hold distances, by --metric precomputed")
        reading = Reading(reading.name, replace(options, kind="dense"))
        content = read_content(raw, reading)
    del raw
    if content.distances and metric not in ("euclidean", "precomputed"):
        raise reading.refusal(f"holds distances, so --metric {metric} cannot apply. {AS_POINTS}")
    problem = make_problem(
        content.data,
        metric="precomputed" if content.distances else metric,
        max_dim=max_dim,
        threshold=threshold,
        origin=content.origin,
    )
    return Loaded(problem, (_description(content, problem), *reading.notes), content.labels)


def _description(content: Content, problem: Problem) -> str:
    points = counted(problem.vertices, "point")
    if not content.distances:
        return f"{points} in {counted(content.data.shape[1], 'dimension')}"
    if problem.kind == "dense":
        return f"a distance matrix of {points}"
    vertices = counted(problem.vertices, "vertex", "vertices")
    return f"a sparse matrix of {vertices} and {counted(problem.data.nnz, 'edge')}"


def _is_contact_map(path: str | os.PathLike[str], reading: Reading) -> bool:
    from doryben.formats.contact_maps.files import is_contact_map

    asked = reading.options.kind == "hic"
    if os.fspath(path) == STANDARD_INPUT:
        if asked:
            raise reading.refusal(
                "cannot give a contact map, which is read in parts: name its file"
            )
        return False
    try:
        return asked or is_contact_map(Path(path))
    except (OSError, ValueError):
        return False  # Reading it as any other file names the cause.


def _read_map(path: Path, reading: Reading, max_dim: int, threshold: float) -> Loaded:
    from doryben.formats.contact_maps import read_contact_map

    options = reading.options
    reading.expect("a Hi-C contact map", "hic")
    others = [name for name in vars(options) if name not in ("kind", *_MAP_OPTIONS)]
    reading.refuse_options(others, "a Hi-C contact map")
    found = read_contact_map(
        path,
        threshold=threshold,
        resolution=options.resolution,
        weights=options.weights,
        region=options.region,
    )
    return Loaded(
        Problem("sparse", found.edges, threshold, max_dim), found.notes, found.bins.labels
    )
