"""The one reader behind `compute`, `run`, suites and `doryben.load`."""

import math
import os

import numpy as np

from doryben.errors import InputError
from doryben.formats.decoding import name_of, read_text
from doryben.formats.options import ReadOptions
from doryben.inputs import make_problem
from doryben.loaded import Loaded
from doryben.origin import Origin


def read_problem(
    path: str | os.PathLike[str],
    options: ReadOptions,
    *,
    max_dim: int = 1,
    threshold: float = math.inf,
) -> Loaded:
    """Read and check a file, or "-" for standard input."""
    text, name = read_text(path), name_of(path)
    try:
        values = np.loadtxt(text.replace(",", " ").splitlines(), ndmin=2)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    square = values.shape[0] == values.shape[1] and not values.diagonal().any()
    dense = options.kind == "dense" or (options.kind is None and square)
    metric = "precomputed" if dense else options.metric or "euclidean"
    origin = Origin(name, as_points="If its rows are points, pass --kind points.")
    return Loaded(
        make_problem(values, metric=metric, max_dim=max_dim, threshold=threshold, origin=origin)
    )
