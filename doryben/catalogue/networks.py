"""Generators of distance matrices and of edge lists, on `size` vertices."""

import math
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.random import Generator
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

from doryben.array_types import Floats, Integers

Count = Annotated[int, Meta(ge=1, le=1000)]


def small_world(
    rng: Generator,
    size: int,
    *,
    reach: Count = 3,
    rewired: Annotated[float, Meta(ge=0, le=1)] = 0.1,
    weighted: bool = True,
) -> Floats:
    """Shortest paths in a ring whose vertices link `reach` ahead, with some links rewired."""
    starts = np.repeat(np.arange(size), reach)
    ends = (starts + np.tile(np.arange(1, reach + 1), size)) % size
    ends = np.where(rng.random(len(ends)) < rewired, rng.integers(size, size=len(ends)), ends)
    return _path_metric(rng, size, starts, ends, weighted)


def scale_free(rng: Generator, size: int, *, links: Count = 2, weighted: bool = True) -> Floats:
    """Shortest paths in a network grown by preferential attachment."""
    # Both ends of each link so far: a uniform pick among them is a pick by degree.
    ends = [0, 0]
    for vertex in range(1, size):
        for pick in rng.integers(len(ends), size=links):
            ends += [vertex, ends[pick]]
    return _path_metric(rng, size, np.array(ends[::2]), np.array(ends[1::2]), weighted)


def grid_network(rng: Generator, size: int, *, weighted: bool = True) -> Floats:
    """Shortest paths in a square grid of streets."""
    side, corners = math.isqrt(size), np.arange(size)
    east = corners[(corners % side < side - 1) & (corners + 1 < size)]
    south = corners[corners + side < size]
    starts, ends = np.concatenate([east, south]), np.concatenate([east + 1, south + side])
    return _path_metric(rng, size, starts, ends, weighted)


def fractal_network(
    rng: Generator, size: int, *, block: Count = 32, weighted: bool = True
) -> Floats:
    """Shortest paths among complete blocks, whose links halve in density at each level up."""
    starts, ends = np.triu_indices(size, 1)
    _, level = np.frexp((starts // block) ^ (ends // block))
    linked = rng.random(len(level)) < 0.5**level
    return _path_metric(rng, size, starts[linked], ends[linked], weighted)


def hamming(rng: Generator, size: int, *, length: Count = 24, letters: Count = 2) -> Floats:
    """The number of places in which random words differ."""
    words = rng.integers(letters, size=(size, length))
    return np.asarray(squareform(np.rint(pdist(words, "hamming") * length)))


def integer_matrix(rng: Generator, size: int, *, largest: Count = 10) -> Floats:
    """Independent lengths from 1 to `largest`: full of ties, and no metric."""
    lengths = rng.integers(1, largest + 1, size=math.comb(size, 2))
    return np.asarray(squareform(lengths), dtype=np.float64)


def random_matrix(rng: Generator, size: int) -> Floats:
    """Independent lengths, uniform between 0 and 1."""
    return np.asarray(squareform(rng.random(math.comb(size, 2))))


def correlations(rng: Generator, size: int, *, factors: Count = 5) -> Floats:
    """One minus the correlation of noisy series that share a few factors."""
    samples = 100
    series = rng.standard_normal((size, factors)) @ rng.standard_normal((factors, samples))
    series += rng.standard_normal(series.shape)
    return np.asarray(squareform(pdist(series, "correlation").round(9)))


def random_graph(rng: Generator, size: int, *, degree: Count = 10) -> Any:
    """About `degree` edges a vertex, between uniform pairs, with uniform lengths."""
    rows, columns = _distinct(size, *rng.integers(size, size=(2, size * degree // 2)))
    return coo_matrix((rng.random(len(rows)), (rows, columns)), shape=(size, size))


def neighbour_graph(rng: Generator, size: int, *, nearest: Count = 15, dimension: Count = 5) -> Any:
    """The edges from each point of a normal cloud to its nearest neighbours."""
    points = rng.standard_normal((size, dimension))
    _, found = cKDTree(points).query(points, k=range(1, min(nearest + 1, size) + 1))
    rows, columns = _distinct(size, np.repeat(np.arange(size), found.shape[1]), found.ravel())
    lengths = np.linalg.norm(points[rows] - points[columns], axis=1).round(9)
    return coo_matrix((lengths, (rows, columns)), shape=(size, size))


def _distinct(size: int, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """Each pair once, lower vertex first, and no loops."""
    keys = np.minimum(starts, ends).astype(np.int64) * size + np.maximum(starts, ends)
    return np.divmod(np.unique(keys[starts != ends]), size)


def _path_metric(
    rng: Generator, size: int, starts: Integers, ends: Integers, weighted: bool
) -> Floats:
    rows, columns = _distinct(size, starts, ends)
    lengths = 1 - rng.random(len(rows)) if weighted else np.ones(len(rows))
    links = coo_matrix((lengths, (rows, columns)), shape=(size, size))
    # A path's length depends, in its last bit, on the end that the sum starts from.
    upper = np.triu(shortest_path(links.tocsr(), directed=False), 1)
    return np.asarray(upper + upper.T)
