"""What a gate concludes."""

from dataclasses import dataclass
from enum import StrEnum

from doryben.results.model import CaseResult


class Outcome(StrEnum):
    """Of one row, worst first."""

    DISAGREES = "disagrees"
    FAILED = "failed"
    """It had a result, and now has none."""
    REGRESSED = "regressed"
    OVER_BUDGET = "over budget"
    NOT_JUDGED = "not judged"
    """It should have been judged, and could not be."""
    INCONCLUSIVE = "inconclusive"
    IMPROVED = "improved"
    UNCHANGED = "unchanged"
    WITHIN_BUDGET = "within budget"
    NO_BASELINE = "no baseline"

    @property
    def rank(self) -> int:
        return list(Outcome).index(self)


class Conclusion(StrEnum):
    """Of the whole gate, in the order of precedence."""

    DISAGREEMENT = "disagreement"
    FAILED = "failed"
    NO_EVIDENCE = "no evidence"
    PASSED = "passed"


@dataclass(frozen=True)
class Change:
    """Of a row's time, instructions or memory."""

    outcome: Outcome
    before: float
    after: float
    interval: tuple[float, float] | None
    """Of `after / before`. None for a count, which needs none."""
    advice: str = ""
    """What would settle an inconclusive one."""


@dataclass(frozen=True)
class Ruling:
    """One row of a gate's table."""

    case: CaseResult
    backend: str
    threads: int | None
    outcome: Outcome
    note: str = ""
    work: Change | None = None
    """In time or in instructions, whichever the gate is on."""
    memory: Change | None = None
    budget: str = ""
    measured: str = ""
    """The figure that the budget limits."""
    speedup: float | None = None
    """Over the budget's rival."""

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts the worst first: by outcome, then by the growth that caused it."""
        changes = [change for change in (self.work, self.memory) if change]
        causes = [change for change in changes if change.outcome == self.outcome]
        deciding = changes[:1] if self.outcome == Outcome.UNCHANGED else causes
        return self.outcome.rank, -max((c.after / c.before for c in deciding), default=0)


@dataclass(frozen=True)
class Gate:
    rulings: tuple[Ruling, ...]
    """Worst first."""
    strict: bool
    on_instructions: bool
    method: str
    """What was compared with what, and by which limits."""
    disagreements: tuple[str, ...]
    gaps: tuple[str, ...]
    """Why the evidence is not enough for a pass, beyond the rows that were not judged."""
    notes: tuple[str, ...]

    def conclusion_of(self, ruling: Ruling) -> Conclusion:
        """What the gate would conclude from this row alone."""
        match ruling.outcome:
            case Outcome.DISAGREES:
                return Conclusion.DISAGREEMENT
            case Outcome.FAILED | Outcome.REGRESSED | Outcome.OVER_BUDGET:
                return Conclusion.FAILED
            case Outcome.INCONCLUSIVE if self.strict:
                return Conclusion.FAILED
            case Outcome.NOT_JUDGED:
                return Conclusion.NO_EVIDENCE
        return Conclusion.PASSED

    @property
    def conclusion(self) -> Conclusion:
        reached = {self.conclusion_of(ruling) for ruling in self.rulings}
        if self.disagreements:
            reached.add(Conclusion.DISAGREEMENT)
        if self.gaps:
            reached.add(Conclusion.NO_EVIDENCE)
        return min(reached, key=list(Conclusion).index, default=Conclusion.NO_EVIDENCE)
