"""Judging rows against their earlier selves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from doryben.results.gate.changes import (
    MEMORY_FLOOR_BYTES,
    RISK,
    TIME_FLOOR_S,
    Limit,
    added_memory,
    judge_change,
    judge_ratio,
    times,
)
from doryben.results.gate.estimates import ratio, typical
from doryben.results.gate.findings import Change, Finding, Outcome
from doryben.results.gate.pairs import Pair
from doryben.results.model import BackendInfo, Row
from doryben.verdict import Verdict


@dataclass(frozen=True)
class Rules:
    max_slowdown: float
    max_memory_growth: float
    interleaved: bool
    yardstick: tuple[BackendInfo, BackendInfo] | None = None
    """In the run and in the baseline: the backend whose time is the unit."""


def judge_pairs(pairs: Sequence[Pair], rules: Rules) -> list[Finding]:
    """A finding for each pair in which either side has a result."""
    risk = RISK / max(1, sum(map(is_comparable, pairs)))
    findings = [_judge(pair, rules, risk) for pair in pairs if pair.after.measured or pair.before.measured]
    if not any(pair.after.row and pair.before.row and not pair.mismatch for pair in pairs):
        # Two unrelated runs: nothing has broken, and nothing can be judged.
        return [
            replace(finding, outcome=Outcome.NOT_JUDGED) if finding.outcome == Outcome.FAILED else finding
            for finding in findings
        ]
    return findings


def is_comparable(pair: Pair) -> bool:
    """Whether both sides have a result for the same input."""
    return bool(pair.after.measured and pair.before.measured and not pair.mismatch)


def _judge(pair: Pair, rules: Rules, risk: float) -> Finding:
    def finding(outcome: Outcome, note: str) -> Finding:
        return Finding(pair.case, pair.backend, pair.after.threads, outcome, note)

    after, before = pair.after.measured, pair.before.measured
    if after and after.verdict == Verdict.DISAGREE:
        return finding(Outcome.DISAGREES, "its diagrams are disputed")
    if pair.mismatch:
        return finding(Outcome.NOT_JUDGED, pair.mismatch)
    if before is None:
        return finding(Outcome.NO_BASELINE, f"before: {pair.before.state}")
    if after is None:
        return finding(Outcome.FAILED, f"was ok, now {pair.after.state}")
    time_limit = Limit(rules.max_slowdown, TIME_FLOOR_S, risk)
    if rules.yardstick is None:
        time = judge_change(times(after), times(before), time_limit, interleaved=rules.interleaved)
    else:
        now, then = (
            replace(side, backend=backend).measured
            for side, backend in zip((pair.after, pair.before), rules.yardstick, strict=True)
        )
        if not (now and then):
            where = "the baseline" if now else "this run"
            return finding(Outcome.NOT_JUDGED, f"{rules.yardstick[0].name} has no result in {where}")
        time = None if now is after else _relative_time(after, now, before, then, time_limit)
    memory_limit = Limit(rules.max_memory_growth, MEMORY_FLOOR_BYTES, risk)
    memory = judge_change(added_memory(after), added_memory(before), memory_limit, interleaved=False)
    return replace(finding(*_worst(time, memory)), time=time, memory=memory)


def _relative_time(after: Row, unit: Row, before: Row, old_unit: Row, limit: Limit) -> Change:
    now = ratio(times(after), times(unit), interleaved=True)
    then = ratio(times(before), times(old_unit), interleaved=True)
    return judge_ratio(now.over(then), typical(times(after)).value, limit)


def _worst(time: Change | None, memory: Change) -> tuple[Outcome, str]:
    """The row's outcome, and a note that says which figure it comes from."""
    changes = {"time": time, "memory": memory} if time else {"memory": memory}
    worst = min((change.outcome for change in changes.values()), key=lambda each: each.rank)
    causes = {name: change.advice for name, change in changes.items() if change.outcome == worst}
    if worst == Outcome.UNCHANGED:
        return worst, "" if time else "its time is the unit"
    if len(advice := set(causes.values())) == 1:
        return worst, ": ".join(filter(None, (" and ".join(causes), *advice)))
    return worst, "; ".join(f"{name}: {text}" for name, text in causes.items())
