"""A model of a Hi-C map with the density of the paper's: 16.6 edges a bin, a triangle an edge."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix

from doryben.array_types import Floats

THRESHOLD = 400.0
READS_PER_BIN = 24

_MEDIAN_WEIGHT, _WEIGHT_SIGMA = 0.06, 0.3
_NEAR_SHARE, _FAR_SHARE = 0.62, 0.28  # The other reads land anywhere.
_SHORTEST_SPAN, _NEAR_SPAN = 2, 60
_CHUNK = 1 << 20


def bin_weights(bins: int, seed: int) -> Floats:
    """The balancing weights of the model's bins."""
    return np.random.default_rng([seed, 0]).lognormal(math.log(_MEDIAN_WEIGHT), _WEIGHT_SIGMA, bins)


def contact_model(bins: int, seed: int) -> coo_matrix:
    """The edges shorter than `THRESHOLD`, each once, above the diagonal, in row order."""
    weights = bin_weights(bins, seed)
    reads = _sorted_reads(bins, np.random.default_rng([seed, 1]))
    # Pages that are never written cost nothing, so room for every read is no waste.
    rows, columns = np.empty((2, len(reads)), dtype=np.int32)
    lengths = np.empty(len(reads))
    size = 0
    for pairs, counts in _counted(reads):
        i, j = np.divmod(pairs, bins)
        length = 1 / (counts * weights[i] * weights[j])
        kept = (length < THRESHOLD) & (i != j)
        place = slice(size, size + int(kept.sum()))
        rows[place], columns[place], lengths[place] = i[kept], j[kept], length[kept]
        size = place.stop
    return coo_matrix((lengths[:size], (rows[:size], columns[:size])), shape=(bins, bins))


def _sorted_reads(bins: int, random: np.random.Generator) -> NDArray[np.int64]:
    """Each read as the number `i * bins + j` of its pair of bins, i <= j."""
    reads = np.empty(READS_PER_BIN * bins, dtype=np.int64)
    for start in range(0, len(reads), _CHUNK):
        chunk = reads[start : start + _CHUNK]
        i = random.integers(bins, size=len(chunk))
        j = (i + _spans(bins, len(chunk), random)) % bins
        chunk[:] = np.minimum(i, j) * bins + np.maximum(i, j)
    reads.sort()
    return reads


def _spans(bins: int, size: int, random: np.random.Generator) -> NDArray[np.int64]:
    """How far along the genome each read lands."""
    kind, position = random.random((2, size))
    longest = np.where(kind < _NEAR_SHARE, _NEAR_SPAN, bins)
    log_uniform = _SHORTEST_SPAN * (longest / _SHORTEST_SPAN) ** position
    spans = np.where(kind < _NEAR_SHARE + _FAR_SHARE, log_uniform, position * bins)
    return np.asarray(spans, dtype=np.int64)


def _counted(reads: NDArray[np.int64]) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """The distinct values of a sorted array and how often each occurs, a chunk at a time."""
    while len(reads):
        stop = np.searchsorted(reads, reads[:_CHUNK][-1], side="right")
        chunk, reads = reads[:stop], reads[stop:]
        firsts = np.flatnonzero(np.diff(chunk, prepend=-1))
        yield chunk[firsts], np.diff(firsts, append=len(chunk))
