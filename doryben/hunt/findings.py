"""From all the examples that a backend failed to one minimal example for each kind of fault."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from doryben.compare.diagnosis import UNKNOWN
from doryben.diagrams import Diagram
from doryben.hunt import edits
from doryben.hunt.examples import Example
from doryben.hunt.faults import Fault, failure_of, truth_of, wrong_answer
from doryben.hunt.shrinking import complexity, shrink
from doryben.hunt.suspect import Suspect
from doryben.measure.session import Session
from doryben.results.model import Status

_SHRINKING_SECONDS = 40.0
_STARTS = 3
_FEW_VERTICES = 6
_LEAST_PATIENCE = 0.5
_TRIES_TO_REPEAT = 3


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of fault of one backend."""

    cause: str
    fault: Fault
    """On the simplest example found."""
    truth: list[Diagram]
    original: Fault
    """The one that was shrunk."""
    minimal: bool
    """False when the time for shrinking ran out."""
    repeatable: bool
    """Whether a fresh worker shows it as well."""

    @property
    def kind(self) -> str:
        """The cause, as a word for a file's name."""
        return "wrong-answer" if self.cause == UNKNOWN.cause else self.cause.partition(":")[0]


def findings(suspect: Suspect) -> Iterator[Finding]:
    """On a small example several causes may fit by chance, so the one that fits most goes first."""
    left, reported = suspect.faults, set[str]()
    while left:
        votes = Counter(cause for fault in left for cause in fault.causes)
        cause = votes.most_common(1)[0][0]
        group = [fault for fault in left if cause in fault.causes]
        left = [fault for fault in left if cause not in fault.causes]
        if cause in reported:
            continue
        finding = _shrunk(suspect, cause, group)
        looks = {cause, finding.cause}
        if finding.fault.is_wrong_answer and (left or reported):
            looks |= _plainest(suspect.session, finding.fault).causes.keys()
        if reported.isdisjoint(looks):
            yield finding
        reported |= looks


def _plainest(session: Session, fault: Fault) -> Fault:
    """Shrunk with its cause free to change. Two looks of one fault tend to end alike."""

    def is_wrong(example: Example) -> Fault | None:
        found = _fault_on(session, example)
        return found if found and found.is_wrong_answer else None

    dense = replace(fault.example, problem=edits.as_dense(fault.example.problem))
    return shrink(is_wrong(dense) or fault, is_wrong, _SHRINKING_SECONDS / 4)[0]


def _shrunk(suspect: Suspect, cause: str, group: list[Fault]) -> Finding:
    session = suspect.session
    starts = sorted(group, key=lambda fault: complexity(fault.example.problem))[:_STARTS]
    results = []
    for start in starts:
        if start.answer.status is Status.TIMEOUT:
            fault, minimal = _shrunk_hang(suspect, cause, start)
        else:
            fault, minimal = shrink(start, _showing(session, cause), _SHRINKING_SECONDS)
        results.append((fault, start, minimal))
        # Another start may lead past a dead end.
        if fault.example.problem.vertices <= _FEW_VERTICES or not minimal:
            break
    fault, start, minimal = min(results, key=lambda result: complexity(result[0].example.problem))
    cause = cause if cause in fault.causes else next(iter(fault.causes))  # Shrinking revealed one.
    session.close()
    is_hang = fault.answer.status is Status.TIMEOUT  # That was seen with the full time-out.
    again = (_showing(session, cause)(fault.example) for _ in range(_TRIES_TO_REPEAT))
    truth = truth_of(fault.example, session.info.field)
    return Finding(cause, fault, truth, start, minimal, repeatable=is_hang or any(again))


def _shrunk_hang(suspect: Suspect, cause: str, start: Fault) -> tuple[Fault, bool]:
    """Each step costs a time-out, so steps get a short one, and only the result the full one."""
    patience = min(suspect.timeout, max(_LEAST_PATIENCE, 3 * suspect.slowest))
    with Session(suspect.session.spec, timeout=patience) as hasty:
        fault, minimal = shrink(start, _showing(hasty, cause), _SHRINKING_SECONDS)
    confirmed = start if fault is start else _showing(suspect.session, cause)(fault.example)
    return (confirmed, minimal) if confirmed else (start, False)


def _showing(session: Session, cause: str) -> Callable[[Example], Fault | None]:
    def fails(example: Example) -> Fault | None:
        fault = _fault_on(session, example)
        if fault is None:
            return None
        fits = cause in fault.causes or (cause == UNKNOWN.cause and fault.is_wrong_answer)
        return fault if fits else None

    return fails


def _fault_on(session: Session, example: Example) -> Fault | None:
    answer = session.solve(example.problem, threads=example.threads)
    if answer.diagrams is None:
        return failure_of(example, answer)
    return wrong_answer(session.info, example, answer, truth_of(example, session.info.field))
