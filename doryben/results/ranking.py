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
    """The run's first backend on one case, against the best of its rivals there."""

    first: Summary
    """At its fastest thread count. It has no rank when none of its rows has one."""
    fastest: Summary | None
    leanest: Summary | None

    @property
    def speedup(self) -> float:
        """How many times as fast as the fastest rival; NaN unless both have a rank."""
        return slowdown(self.fastest, self.first) if self.fastest else math.nan

    @property
    def extra_bytes(self) -> float:
        """Its added memory less the leanest rival's; NaN unless both have a rank."""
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


def duels(run: Run, *, own_family: bool) -> list[Duel]:
    """Against the first backend's own family, or against all the others. Empty without a ratio."""
    found = []
    for case in run.cases:
        summaries = summarise_case(run, case)
        own = [summary for summary in summaries if summary.backend == run.backends[0]]
        rivals = [
            summary
            for summary in summaries[len(own) :]
            if (_family(summary.backend) == _family(run.backends[0])) == own_family
        ]
        if own and case.input:
            found.append(Duel(fastest(own) or own[0], fastest(rivals), leanest(rivals)))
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
