"""How time and memory grow with the number of edges, within a family of cases."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from doryben.results.summary import Summary

# Less added memory than this is the allocator's noise, which a logarithm would magnify.
SMALLEST_FITTED_BYTES = 1e6


@dataclass(frozen=True)
class Growth:
    """One backend with one thread count on one family. An exponent that has no fit is NaN."""

    family: str
    summaries: tuple[Summary, ...]
    """The sizes that it solved rightly, smallest first."""
    time_exponent: float
    memory_exponent: float


def edges(summary: Summary) -> int:
    """The size of the summary's case."""
    return summary.case.input.edges if summary.case.input else 0


def fit_growth(summaries: Iterable[Summary]) -> list[Growth]:
    """A fit for each family, backend and thread count that has at least two sizes."""
    series: dict[str, dict[tuple[str, int], list[Summary]]] = {}
    for summary in summaries:
        if summary.case.family and summary.ranked and edges(summary) > 0:
            family = series.setdefault(summary.case.family, {})
            family.setdefault((summary.row.backend, summary.row.threads), []).append(summary)
    return [
        _fit(family, sorted(members, key=edges))
        for family, backends in series.items()
        for members in backends.values()
        if len(set(map(edges, members))) > 1
    ]


def _fit(family: str, members: list[Summary]) -> Growth:
    times = [(edges(member), member.wall_s) for member in members if member.wall_s > 0]
    sizes = [
        (edges(member), member.added_rss_bytes)
        for member in members
        if member.added_rss_bytes >= SMALLEST_FITTED_BYTES
    ]
    return Growth(family, tuple(members), _exponent(times), _exponent(sizes))


def _exponent(points: list[tuple[int, float]]) -> float:
    """The slope of the least-squares line on logarithmic axes."""
    if len({size for size, _ in points}) < 2:
        return math.nan
    sizes, costs = ([math.log(value) for value in axis] for axis in zip(*points, strict=True))
    return statistics.linear_regression(sizes, costs).slope
