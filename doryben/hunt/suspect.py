"""One backend under examination: what it has been asked, and what it got wrong."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from doryben.diagrams import Diagram
from doryben.hunt.examples import TEXTBOOK_SIMPLICES, Example, thinned
from doryben.hunt.faults import Fault, failure_of, truth_of, wrong_answer
from doryben.hunt.laws import Twin
from doryben.measure.session import Answer, Session
from doryben.precision import parse_precision
from doryben.results.model import Status

# More tell little, and each crash costs a new worker, each hang a whole time-out.
_ENOUGH = {
    Status.OK: (1000, "wrong answers"),
    Status.CRASHED: (25, "crashes"),
    Status.TIMEOUT: (2, "hangs"),
    Status.OUT_OF_MEMORY: (2, "times out of memory"),
}
_MOST_LAWS_SETTLED = 4
_TOO_SLOW = Answer(Status.SKIPPED, reason="too slow for the large examples; raise --timeout")


@dataclass(eq=False)
class Suspect:
    session: Session
    timeout: float
    checked: int = 0
    """The examples on which it was judged, rightly or not."""
    failed: int = 0
    skips: Counter[str] = field(default_factory=Counter)
    faults: list[Fault] = field(default_factory=list)
    gave_up: str = ""
    """Why it gets no more examples."""
    slowest: float = 0.0
    """The seconds of its slowest answer to a small example."""
    _is_warm: bool = False
    _is_too_slow_for_large: bool = False

    def check(self, example: Example, truth: Callable[[int], list[Diagram]]) -> None:
        """Judge one answer by the true diagrams over the backend's field."""
        info = self.session.info
        example, answer = self._ask(example)
        self._count(answer)
        if answer.diagrams is not None:
            self._note(wrong_answer(info, example, answer, truth(info.field)))

    def check_laws(self, example: Example, twins: Iterable[Twin]) -> None:
        """Judge the answers to a large example and to its twins by each other."""
        if self._is_too_slow_for_large:
            self._count(_TOO_SLOW)
            return
        precision = parse_precision(self.session.info.precision)
        example, answer = self._ask(example)
        self._count(answer)
        if answer.diagrams is None:
            return
        for twin in twins:
            # Without threads, this asks the same again, which shows an answer that varies.
            other, its_answer = self._ask(twin.example)
            if its_answer.diagrams is None:
                if its_answer.status is not Status.SKIPPED or self._is_too_slow_for_large:
                    return
                continue
            holds = twin.holds(answer.diagrams, its_answer.diagrams, precision)
            if not holds and self._settle(twin.law, [(other, its_answer), (example, answer)]):
                return

    def _settle(self, law: str, answers: list[tuple[Example, Answer]]) -> bool:
        """A law cannot say which answer is wrong. Now the textbook reduction is worth its time."""
        if sum(bool(fault.law) for fault in self.faults) >= _MOST_LAWS_SETTLED:
            self.failed += 1
            return True
        info = self.session.info
        for example, answer in answers:
            if fault := wrong_answer(info, example, answer, truth_of(example, info.field)):
                self._note(replace(fault, law=law))
                return True
        return False  # Both are within rounding of the truth.

    def _ask(self, example: Example) -> tuple[Example, Answer]:
        """The example as it was put, and the answer. A crash or a hang is noted."""
        if not self.session.info.uses_threads:
            example = replace(example, threads=1)
        start = time.monotonic()
        answer = self.session.solve(example.problem, threads=example.threads)
        if answer.status is Status.OK and self._is_warm and not example.is_large:
            self.slowest = max(self.slowest, time.monotonic() - start)
        if answer.status is not Status.SKIPPED:
            self._is_warm = answer.status is Status.OK  # A first answer includes the imports.
        if answer.status is Status.TIMEOUT and example.is_large:
            # It may only be slow. A hang shows on the same points with few edges too.
            few = replace(example, problem=thinned(example.problem, TEXTBOOK_SIMPLICES))
            few, again = self._ask(few)
            if again.status in (Status.OK, Status.SKIPPED):
                self._is_too_slow_for_large = True
                return example, _TOO_SLOW
            return few, again
        self._note(failure_of(example, answer))
        return example, answer

    def _count(self, answer: Answer) -> None:
        if answer.status is Status.SKIPPED:
            self.skips[answer.reason] += 1
        else:
            self.checked += 1

    def _note(self, fault: Fault | None) -> None:
        if fault is None:
            return
        self.failed += 1
        self.faults.append(fault)
        status = fault.answer.status
        most, words = _ENOUGH[status]
        if sum(known.answer.status is status for known in self.faults) >= most:
            self.gave_up = f"it got no more examples after {most} {words}"
