"""Which bars of two diagrams have no partner within a tolerance.

A largest matching decides, and the size of the diagrams decides how it is found:

1. Bars that are close row by row need none. That is the usual case, and it copies nothing.
2. Small diagrams are matched on all pairs, which is quickest, and shrinking compares thousands.
3. In large ones, the bars that never die are points on a line, and are matched in order. There
   they can crowd so closely that a flow would have to shift them all.
4. Of the others, close bars that share a cell of a grid are paired first, and a flow matches the
   rest. A pair that stands in its way is undone.
5. If that rest is huge, the diagrams differ all over, and a few bars that prove it will do.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from doryben.array_types import Floats, Mask
from doryben.compare.matching import Indices, Multiset, PartnerSearch
from doryben.compare.tolerance import Tolerance
from doryben.diagrams import Diagram

_CHUNK = 1 << 15
_ALL_PAIRS_TRIED = 400
_TOO_MANY_TO_MATCH = 200_000
_RADIUS = 1 + 1e-6


def unmatched(a: Diagram, b: Diagram, tolerance: Tolerance) -> tuple[Diagram, Diagram]:
    """The bars of each side that a largest matching leaves over; none if the diagrams agree.

    Both are sorted by birth. Of huge diagrams that differ all over, only a sample is returned.
    """
    if _agree_in_order(a, b, tolerance):
        return a[:0], b[:0]
    if len(a) + len(b) <= _ALL_PAIRS_TRIED:
        return _left_over(a, b, tolerance), _left_over(b, a, tolerance)
    for_ever = np.isinf(a[:, 1]), np.isinf(b[:, 1])
    essential = _unmatched_essential(a[for_ever[0]], b[for_ever[1]], tolerance)
    finite = _unmatched_finite(a[~for_ever[0]], b[~for_ever[1]], tolerance)
    return np.concatenate([finite[0], essential[0]]), np.concatenate([finite[1], essential[1]])


def _unmatched_essential(a: Diagram, b: Diagram, tolerance: Tolerance) -> tuple[Diagram, Diagram]:
    if _agree_in_order(a, b, tolerance):
        return a[:0], b[:0]
    first, second = np.split(tolerance.rescale(np.concatenate([a[:, 0], b[:, 0]])), [len(a)])
    return a[_unserved(first, second)], b[_unserved(second, first)]


def _unserved(seekers: Floats, partners: Floats) -> Mask:
    """Who gets none, if each of these ascending places takes the first free partner in reach."""
    rows = np.arange(len(seekers))
    first = np.searchsorted(partners, seekers - _RADIUS)
    last = np.searchsorted(partners, seekers + _RADIUS, "right") - 1
    # The last partner used, less the seeker's row, is its predecessor's clipped to these bounds.
    # Clips compose into a clip, so doubling finds them all.
    bounds = np.stack([np.minimum(first, last), last]) - rows
    step = 1
    while step < len(rows):
        bounds[:, step:] = np.clip(bounds[:, :-step], *bounds[:, step:])
        step *= 2
    used = bounds[0] + rows
    unserved: Mask = (used < first) | (np.diff(used, prepend=-1) == 0)
    return unserved


def _unmatched_finite(a: Diagram, b: Diagram, tolerance: Tolerance) -> tuple[Diagram, Diagram]:
    partners = np.full(len(a), -1), np.full(len(b), -1)
    for shift in (0.0, 0.5, 0.25):
        _pair_by_cell(a, b, *partners, tolerance, shift)
    rows = [np.flatnonzero(side < 0) for side in partners]
    if len(rows[0]) + len(rows[1]) > _TOO_MANY_TO_MATCH:
        sample = _stranded(a, rows[0], b, tolerance), _stranded(b, rows[1], a, tolerance)
        if len(sample[0]) or len(sample[1]):
            return sample
    return _match_rest((a, b), rows, partners, tolerance)


def _match_rest(
    bars: tuple[Diagram, Diagram],
    rows: list[Indices],
    partners: tuple[Indices, Indices],
    tolerance: Tolerance,
) -> tuple[Diagram, Diagram]:
    """Match the free `rows` of each side. `partners` has the row that each other is paired with."""
    a, b = bars
    reach = 2.0
    while True:
        places = tolerance.rescale(np.concatenate([a[rows[0]], b[rows[1]]]))
        sides = np.split(places, [len(rows[0])])
        left, rivals = [], []
        for own, other in ((0, 1), (1, 0)):
            seekers = bars[own][rows[own]]
            missing, stuck = _match(sides[own], ~tolerance.negligible(seekers), sides[other])
            left.append(seekers[missing])
            near = _near(bars[other], seekers[stuck], tolerance, reach)
            rivals.append(near[partners[other][near] >= 0])
        if not len(rivals[0]) and not len(rivals[1]):
            return left[0], left[1]
        # A cheap pair may have taken the partner that a stuck bar needs: undo those near it.
        freed = np.union1d(partners[1][rivals[0]], rivals[1])
        rows = [np.concatenate([rows[0], freed]), np.concatenate([rows[1], partners[0][freed]])]
        partners[0][rows[0]] = partners[1][rows[1]] = -1
        reach *= 4


def _left_over(seekers: Diagram, partners: Diagram, tolerance: Tolerance) -> Diagram:
    """The long bars that get no partner, by a matching on all pairs."""
    seekers = seekers[~tolerance.negligible(seekers)]
    if not len(seekers) or not len(partners):
        return seekers
    close = csr_matrix(tolerance.close(seekers[:, None], partners[None]))
    return seekers.compress(maximum_bipartite_matching(close, perm_type="column") < 0, axis=0)


def _agree_in_order(a: Diagram, b: Diagram, tolerance: Tolerance) -> bool:
    chunks = (slice(start, start + _CHUNK) for start in range(0, len(a), _CHUNK))
    return len(a) == len(b) and all(
        np.array_equal(a[rows], b[rows]) or tolerance.close(a[rows], b[rows]).all()
        for rows in chunks
    )


def _pair_by_cell(
    a: Diagram, b: Diagram, of_a: Indices, of_b: Indices, tolerance: Tolerance, shift: float
) -> None:
    """Pair free bars that share a cell of a grid and are close, in chunks that fit the cache."""
    free_a, free_b = np.flatnonzero(of_a < 0), np.flatnonzero(of_b < 0)
    if not len(free_a) or not len(free_b):
        return
    cuts = np.unique(a[free_a[_CHUNK::_CHUNK], 0])
    chunks_a = np.split(free_a, np.searchsorted(a[free_a, 0], cuts))
    chunks_b = np.split(free_b, np.searchsorted(b[free_b, 0], cuts))
    for rows_a, rows_b in zip(chunks_a, chunks_b, strict=True):
        if not len(rows_a) or not len(rows_b):
            continue
        bars_a, bars_b = a.take(rows_a, axis=0), b.take(rows_b, axis=0)
        i, j = _join(_cells(bars_a, tolerance, shift), _cells(bars_b, tolerance, shift))
        close = tolerance.close(bars_a.take(i, axis=0), bars_b.take(j, axis=0))
        i, j = rows_a[i[close]], rows_b[j[close]]
        of_a[i], of_b[j] = j, i


def _cells(bars: Diagram, tolerance: Tolerance, shift: float) -> NDArray[np.uint64]:
    """A hash of each bar's cell. The bits of a float are a logarithmic scale."""
    relative = max(tolerance.relative, 1e-12)
    dropped = min(int(np.log2(relative)) + 52 + 3, 52)
    bits = (np.abs(bars) + tolerance.absolute / relative).view(np.uint64)
    # The extra third keeps round numbers, which are common, away from the borders.
    cells = (bits + np.uint64((shift + 1 / 3) * 2**dropped)) >> np.uint64(dropped)
    mixed = cells[:, 0] * np.uint64(0x9E3779B97F4A7C15) + cells[:, 1]
    hashes: NDArray[np.uint64] = mixed * np.uint64(0xD6E8FEB86659FD93)
    return hashes


def _join(first: NDArray[np.uint64], second: NDArray[np.uint64]) -> tuple[Indices, Indices]:
    """Pair the k-th row of a hash on one side with the k-th row of that hash on the other."""
    keys = np.concatenate([first, second])
    row_bits = np.uint64(len(keys).bit_length())
    # With the row in the low bits a plain sort will do, which is far quicker than an argsort.
    keys = (keys >> row_bits << row_bits) | np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    hashes = keys >> row_bits
    rows = (keys - (hashes << row_bits)).view(np.intp)
    same = hashes[1:] == hashes[:-1]
    # Each run of one hash holds the first side's rows, then the second's.
    turns = np.flatnonzero(same & (rows[:-1] < len(first)) & (rows[1:] >= len(first))) + 1
    pairs = np.ones(len(turns), np.intp)
    same = np.concatenate([[False], same, [False]])
    long = np.flatnonzero(same[turns - 1] | same[turns + 1])
    starts = np.searchsorted(hashes, hashes[turns[long]])
    ends = np.searchsorted(hashes, hashes[turns[long]], "right")
    pairs[long] = np.minimum(turns[long] - starts, ends - turns[long])
    within = np.arange(pairs.sum()) - np.repeat(np.cumsum(pairs) - pairs, pairs)
    seconds = np.repeat(turns, pairs) + within
    return rows[seconds - np.repeat(pairs, pairs)], rows[seconds] - len(first)


def _match(seekers: Diagram, wanted: Mask, partners: Diagram) -> tuple[Indices, Indices]:
    """The rows that a largest matching leaves over, and those that compete with them."""
    rows = np.flatnonzero(wanted)
    if not len(rows):
        return rows, rows
    distinct = Multiset.of(seekers[rows])
    everyone = np.ones(len(distinct.points), bool)
    attempt = PartnerSearch(distinct, Multiset.of(partners)).attempt(everyone, _RADIUS)
    one_of_each = np.empty(len(distinct.points), np.intp)
    one_of_each[distinct.inverse] = rows
    return np.repeat(one_of_each, attempt.missing), one_of_each[attempt.stuck]


def _near(bars: Diagram, centres: Diagram, tolerance: Tolerance, reach: float) -> Indices:
    """The rows of all bars within `reach` tolerances of a centre, and maybe of some more."""
    if not len(centres):
        return np.empty(0, np.intp)
    width = tolerance.at(centres) * reach
    lows, highs = np.sort(centres - width, axis=0), np.sort(centres + width, axis=0)
    start = np.searchsorted(bars[:, 0], lows[0, 0])
    rows = np.arange(start, np.searchsorted(bars[:, 0], highs[-1, 0], "right"))
    for end in (0, 1):
        values = bars[rows, end]
        begun = np.searchsorted(lows[:, end], values, "right")
        rows = rows[begun > np.searchsorted(highs[:, end], values)]
    return rows


def _stranded(bars: Diagram, rows: Indices, others: Diagram, tolerance: Tolerance) -> Diagram:
    """Of some long rows and some spread evenly, those with more copies than possible partners."""
    lives = bars[rows, 1] - bars[rows, 0]
    longest = rows[np.argpartition(lives, -min(16, len(rows)))[-16:]] if len(rows) else rows
    sample = np.unique(bars[np.concatenate([longest, rows[:: len(rows) // 16 + 1]])], axis=0)
    sample = sample[~tolerance.negligible(sample)]
    stranded = [
        len(_near(bars, bar, tolerance, 0)) > len(_near(others, bar, tolerance, 2))
        for bar in sample[:, None]
    ]
    return sample.compress(stranded, axis=0)
