"""Judging rows against the budgets of their suite."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from doryben.gate.estimates import (
    RISK,
    Estimate,
    Series,
    added_memory,
    ratio,
    repeats_to_settle,
    times,
    typical,
)
from doryben.gate.pairs import Side, find_backend
from doryben.gate.rulings import Outcome, Ruling
from doryben.results.expectations import Budget
from doryben.results.model import CaseResult, Row, Run, Status
from doryben.results.verdict import Verdict
from doryben.support.units import format_seconds, format_size


class _Check(NamedTuple):
    outcome: Outcome
    measured: str = ""
    note: str = ""


@dataclass(frozen=True)
class _Figure:
    """Something that must be at most a limit."""

    estimate: Estimate
    least: float
    most: float


def judge_budgets(run: Run) -> list[Ruling]:
    """A ruling for each limit of each budget."""
    budgets = [(case, budget) for case in run.cases for budget in case.budgets]
    risk = RISK / max(1, len(budgets))
    return [found for case, budget in budgets for found in _judge(run, case, budget, risk)]


def _judge(run: Run, case: CaseResult, budget: Budget, risk: float) -> Iterator[Ruling]:
    side = _side(run, case, budget.backend, budget.threads)
    threads = side.row.threads if side.row else budget.threads

    def ruling(limit: str, judge: Callable[[Row], _Check]) -> Ruling:
        row = side.measured
        usable = row is not None and row.verdict != Verdict.DISAGREE
        outcome, measured, note = judge(row) if row and usable else _without_figures(side)
        return Ruling(case, budget.backend, threads, outcome, note, budget=limit, measured=measured)

    if (seconds := budget.max_seconds) is not None:
        limit = f"at most {format_seconds(seconds)}"
        yield ruling(limit, lambda row: _cap(times(row), seconds, format_seconds, risk))
    if (size := budget.max_added_bytes) is not None:
        limit = f"at most {format_size(size)} added"
        yield ruling(limit, lambda row: _cap(added_memory(row), size, format_size, risk))
    if budget.faster_than is not None:
        rival = _side(run, case, budget.faster_than, budget.threads)
        limit = f"at least {budget.min_speedup:g}× as fast as {budget.faster_than}"
        yield ruling(limit, lambda row: _race(row, rival, budget, risk))


def _side(run: Run, case: CaseResult, spelling: str, threads: int | None) -> Side:
    """The row with that thread count, or else the backend's fastest."""
    side = Side(run, case, find_backend(run, spelling), threads or 1)
    if threads is not None or side.backend is None:
        return side
    rows = [row for row in case.rows if row.backend == side.backend.label]
    fastest = min(
        rows,
        key=lambda row: typical(times(row)).value if row.status == Status.OK else math.inf,
        default=None,
    )
    return replace(side, threads=fastest.threads) if fastest else side


def _without_figures(side: Side) -> _Check:
    row = side.row
    if row is None or row.status == Status.SKIPPED or row.lost:
        return _Check(Outcome.NOT_JUDGED, note=side.state)
    if row.status != Status.OK:
        return _Check(Outcome.FAILED, note=side.state)
    return _Check(Outcome.DISAGREES, note="its diagrams are disputed")


def _cap(series: Series, limit: float, show: Callable[[float], str], risk: float) -> _Check:
    figure = _Figure(typical(series), min(series.values()), max(series.values()))
    outcome, note = _at_most(figure, limit, risk)
    return _Check(outcome, show(figure.estimate.value), note)


def _race(row: Row, rival: Side, budget: Budget, risk: float) -> _Check:
    own = times(row)
    if rival.measured is None:
        bound = rival.run.settings.timeout_s / max(own.values())
        if rival.row and rival.row.status == Status.TIMEOUT and bound >= budget.min_speedup:
            note = f"{budget.faster_than} timed out"
            return _Check(Outcome.WITHIN_BUDGET, f"over {bound:,.1f}×", note)
        return _Check(Outcome.NOT_JUDGED, note=f"{budget.faster_than}: {rival.state}")
    other = times(rival.measured)
    share = _Figure(
        ratio(own, other, interleaved=True),
        min(own.values()) / max(other.values()),
        max(own.values()) / min(other.values()),
    )
    outcome, note = _at_most(share, 1 / budget.min_speedup, risk)
    return _Check(outcome, f"{1 / share.estimate.value:,.2f}×", note)


def _at_most(figure: _Figure, limit: float, risk: float) -> tuple[Outcome, str]:
    """Decided when all the samples, or else the whole interval, lie on one side of the limit."""

    def outcome_of(estimate: Estimate) -> Outcome:
        low, high = estimate.interval(risk)
        if max(low, figure.least) > limit:
            return Outcome.OVER_BUDGET
        return Outcome.WITHIN_BUDGET if min(high, figure.most) <= limit else Outcome.INCONCLUSIVE

    outcome = outcome_of(figure.estimate)
    if outcome == Outcome.INCONCLUSIVE:
        return outcome, repeats_to_settle(figure.estimate, outcome_of)
    return outcome, "from one sample" if figure.estimate.repeats == 1 else ""
