"""Ratios within one run: between backends, between thread counts, and between sizes."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from doryben.results.model import BackendInfo, Run
from doryben.results.summary import Summary, fastest, leanest, slowdown, summarise_case

# Below this, a ratio says more about fixed costs than about the algorithms.
SHORTEST_COUNTED_S = 0.05
# Less added memory than this is the allocator's noise, which a logarithm would magnify.
SMALLEST_FITTED_BYTES = 1e6


@dataclass(frozen=True)
class PeerComparison:
    """The run's first backend on one case, against the best of its peers there."""

    first: Summary
    """At its fastest thread count. It has no rank when none of its rows has one."""
    fastest: Summary | None
    leanest: Summary | None

    @property
    def speedup(self) -> float:
        """How many times as fast as the fastest peer; NaN unless both have a rank."""
        return slowdown(self.fastest, self.first) if self.fastest else math.nan

    @property
    def extra_bytes(self) -> float:
        """Its added memory less the leanest peer's; NaN unless both have a rank."""
        if self.leanest is None or not self.first.ranked:
            return math.nan
        return self.first.added_rss_bytes - self.leanest.added_rss_bytes

    @property
    def counts(self) -> bool:
        """Whether the speed-up enters the mean."""
        slow_enough = self.fastest is not None and self.fastest.wall_s > SHORTEST_COUNTED_S
        return slow_enough and self.speedup > 0


@dataclass(frozen=True)
class Speedup:
    """One backend on one case, with more threads than its fewest."""

    base: Summary
    summary: Summary

    @property
    def factor(self) -> float:
        return slowdown(self.base, self.summary)


def best_rows(summaries: Iterable[Summary]) -> list[Summary]:
    """Of one case, each backend at its fastest thread count; or its first row, if none ranks."""
    backends: dict[str, list[Summary]] = {}
    for summary in summaries:
        backends.setdefault(summary.row.backend, []).append(summary)
    return [fastest(own) or own[0] for own in backends.values()]


def relatives(run: Run) -> list[BackendInfo]:
    """The other backends of the first one's family, such as its builds."""
    return [each for each in run.backends[1:] if family_of(each) == family_of(run.backends[0])]


def peer_comparisons(run: Run) -> list[PeerComparison]:
    """The first backend against those of other families. Empty without any ratio."""
    found = []
    for case in run.cases:
        summaries = summarise_case(run, case)
        own = [summary for summary in summaries if summary.backend == run.backends[0]]
        peers = [
            summary
            for summary in summaries[len(own) :]
            if family_of(summary.backend) != family_of(run.backends[0])
        ]
        if own and case.input:
            found.append(PeerComparison(fastest(own) or own[0], fastest(peers), leanest(peers)))
    return found if any(each.speedup > 0 for each in found) else []


def mean_speedup(comparisons: Iterable[PeerComparison]) -> float:
    """The geometric mean over the comparisons that count; NaN when none does."""
    speedups = [each.speedup for each in comparisons if each.counts]
    return statistics.geometric_mean(speedups) if speedups else math.nan


def speedups(summaries: Iterable[Summary]) -> list[Speedup]:
    """Each ranked row against the same backend's ranked row with the fewest threads."""
    bases: dict[tuple[str, str], Summary] = {}
    found = []
    for summary in summaries:
        if summary.ranked:
            base = bases.setdefault((summary.case.name, summary.row.backend), summary)
            if base is not summary:
                found.append(Speedup(base, summary))
    return found


def family_of(backend: BackendInfo) -> str:
    """Without a declared family, the spellings of one backend are one."""
    return backend.family or backend.name.partition("[")[0]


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
        if summary.case.scaling_family and summary.ranked and edges(summary) > 0:
            family = series.setdefault(summary.case.scaling_family, {})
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
