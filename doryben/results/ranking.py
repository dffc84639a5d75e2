"""Ratios within one run: between backends, and between thread counts."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from doryben.results.model import BackendInfo, Run
from doryben.results.summary import Summary, fastest, leanest, slowdown, summarise_case

# Below this, a ratio says more about fixed costs than about the algorithms.
SHORTEST_COUNTED_S = 0.05


@dataclass(frozen=True)
class Duel:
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
    return [each for each in run.backends[1:] if _family(each) == _family(run.backends[0])]


def duels(run: Run) -> list[Duel]:
    """The first backend against those of other families. Empty without any ratio."""
    found = []
    for case in run.cases:
        summaries = summarise_case(run, case)
        own = [summary for summary in summaries if summary.backend == run.backends[0]]
        peers = [
            summary
            for summary in summaries[len(own) :]
            if _family(summary.backend) != _family(run.backends[0])
        ]
        if own and case.input:
            found.append(Duel(fastest(own) or own[0], fastest(peers), leanest(peers)))
    return found if any(duel.speedup > 0 for duel in found) else []


def mean_speedup(contests: Iterable[Duel]) -> float:
    """The geometric mean over the duels that count; NaN when none does."""
    speedups = [duel.speedup for duel in contests if duel.counts]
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


def _family(backend: BackendInfo) -> str:
    """Without a declared family, the spellings of one backend are one."""
    return backend.family or backend.name.partition("[")[0]
