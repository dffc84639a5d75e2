"""Whether a time or a memory figure has changed by more than its limit."""

from collections.abc import Callable
from dataclasses import dataclass

from doryben.gate.estimates import Estimate, Series, ratio, typical
from doryben.gate.findings import Change, Outcome
from doryben.results.model import Row

RISK = 0.01
"""That chance alone puts some row's interval wholly on the slow side. The rows share it."""
TIME_FLOOR_S = 0.005
MEMORY_FLOOR_BYTES = 5e6

_ADVISED_REPEATS, _MOST_REPEATS = 8, 500
# A logarithm needs a positive figure, and below these the difference is the instrument's.
_LEAST_S, _LEAST_BYTES = 1e-6, 1e5


@dataclass(frozen=True)
class Limit:
    """A change counts when it is beyond both the share and the floor."""

    share: float
    floor: float
    risk: float


def times(row: Row) -> Series:
    return {sample.repeat: max(sample.wall_s, _LEAST_S) for sample in row.samples}


def added_memory(row: Row) -> Series:
    return {sample.repeat: max(sample.added_rss_bytes, _LEAST_BYTES) for sample in row.samples}


def judge_change(after: Series, before: Series, limit: Limit, *, interleaved: bool) -> Change:
    """Compare two sets of samples."""
    estimate = ratio(after, before, interleaved=interleaved)
    figures = [*after.values(), *before.values()]
    if estimate.freedom and max(figures) - min(figures) <= limit.floor:
        centres = typical(before).value, typical(after).value
        return Change(Outcome.UNCHANGED, *centres, estimate.interval(limit.risk))
    return judge_ratio(estimate, typical(after).value, limit)


def judge_ratio(estimate: Estimate, after: float, limit: Limit) -> Change:
    """Judge the ratio of a figure to what it was."""
    before = after / estimate.value
    allowed = 1 + max(limit.share, limit.floor / before)
    notable = 1 / (1 + max(limit.share, limit.floor / after))

    def outcome_of(estimate: Estimate) -> Outcome:
        low, high = estimate.interval(limit.risk)
        if low > 1 and estimate.value > allowed:
            return Outcome.REGRESSED
        if high < 1 and estimate.value < notable:
            return Outcome.IMPROVED
        return Outcome.UNCHANGED if high <= allowed else Outcome.INCONCLUSIVE

    outcome = outcome_of(estimate)
    advice = repeats_to_settle(estimate, outcome_of) if outcome == Outcome.INCONCLUSIVE else ""
    return Change(outcome, before, after, estimate.interval(limit.risk), advice)


def repeats_to_settle(estimate: Estimate, outcome_of: Callable[[Estimate], Outcome]) -> str:
    """A phrase with the fewest repeats that would decide, if they are like those so far."""
    if not estimate.freedom:
        return f"one sample is no evidence; try {_ADVISED_REPEATS} repeats"
    for repeats in range(estimate.repeats + 1, _MOST_REPEATS + 1):
        if outcome_of(estimate.with_repeats(repeats)) != Outcome.INCONCLUSIVE:
            return f"about {repeats} repeats would settle it"
    return f"so near the limit that it would take over {_MOST_REPEATS} repeats to settle it"
