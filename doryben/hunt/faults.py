"""What a backend did wrong on one example."""

import re
from dataclasses import dataclass, field, replace

from doryben.backends.reference import textbook_diagrams
from doryben.compare.compare import Comparison, Judge
from doryben.compare.diagnosis import UNKNOWN, diagnoses
from doryben.compare.witness import Witness
from doryben.diagrams import Diagram
from doryben.hunt.examples import Example
from doryben.measure.session import Answer
from doryben.precision import FLOAT64, parse_precision
from doryben.results.model import BackendInfo, Status

TRUTH = "the textbook reduction"

_FAILURES = {Status.CRASHED: "crash", Status.TIMEOUT: "hang", Status.OUT_OF_MEMORY: "out-of-memory"}


@dataclass(frozen=True, eq=False)
class Fault:
    example: Example
    answer: Answer
    causes: dict[str, str]
    """The kinds of fault that fit, the likeliest first, each with its words. Never empty."""
    disputed: dict[int, Comparison] = field(default_factory=dict)
    """The backend's diagram against the true one, in each dimension in which it is wrong."""
    law: str = ""
    """The law that gave it away, if one did."""

    @property
    def is_wrong_answer(self) -> bool:
        return self.answer.status is Status.OK


def truth_of(example: Example, prime: int) -> list[Diagram]:
    return textbook_diagrams(replace(example.problem, field=prime))


def failure_of(example: Example, answer: Answer) -> Fault | None:
    """The crash, hang or want of memory that an answer tells of."""
    kind = _FAILURES.get(answer.status)
    if kind is None:
        return None
    if answer.status is Status.CRASHED:
        # What follows the first figure or quotation varies with the input.
        kind += ": " + re.split(r"""[\d(\['"]""", answer.reason)[0]
    return Fault(example, answer, {kind: answer.reason})


def wrong_answer(
    info: BackendInfo, example: Example, answer: Answer, truth: list[Diagram]
) -> Fault | None:
    """How an answer with diagrams differs from the truth by more than the backend's rounding."""
    assert answer.diagrams is not None
    own = Witness(info.name, dict(enumerate(answer.diagrams)), parse_precision(info.precision))
    judge = Judge(own.precision, FLOAT64, example.problem)
    textbook = Witness(TRUTH, dict(enumerate(truth)))
    comparisons = own.compare(textbook, judge)
    disputed = {dim: c for dim, c in comparisons.items() if not c.equal}
    if not disputed:
        return None
    causes: dict[str, str] = {}
    # Here another field need not be guessed at: the textbook reduction can try it.
    if 0 not in disputed and (prime := _other_field(own, info.field, example, judge)):
        text = f"{info.name} gives the diagrams over Z/{prime}, and not those over Z/{info.field}"
        causes["field"] = f"another coefficient field: {text}"
    for found in diagnoses(own, textbook, comparisons, judge, blame_first=True):
        if found.cause != "field":
            causes.setdefault(found.cause, found.text)
    return Fault(example, answer, causes or {UNKNOWN.cause: UNKNOWN.text}, disputed)


def _other_field(own: Witness, asked: int, example: Example, judge: Judge) -> int | None:
    """Torsion takes a projective plane, which no flag complex of under 11 vertices holds."""
    if example.problem.vertices < 11 or example.is_large:
        return None
    prime = 3 if asked == 2 else 2
    other = Witness("", dict(enumerate(truth_of(example, prime))))
    return prime if all(c.equal for c in own.compare(other, judge).values()) else None
