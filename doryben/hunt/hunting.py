"""The hunt itself: every backend on every example, and then the shrinking of what failed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial

import numpy as np

from doryben.backends.registry import BackendSpec
from doryben.hunt.examples import examples
from doryben.hunt.faults import truth_of
from doryben.hunt.known_cases import known_cases
from doryben.hunt.laws import twins
from doryben.hunt.suspect import Suspect
from doryben.measure.session import Session


@contextmanager
def suspects_of(specs: Sequence[BackendSpec], timeout: float) -> Iterator[list[Suspect]]:
    """Their workers start side by side, and end with the block."""
    with ExitStack() as stack:
        sessions = [stack.enter_context(Session(spec, timeout=timeout)) for spec in specs]
        yield [Suspect(session, timeout) for session in sessions]


def examine(
    suspects: Sequence[Suspect], seed: int, count: int, show: Callable[[str, float], None]
) -> None:
    """Put the known cases and `count` random examples to each suspect, which notes its faults."""
    total = count + len(known_cases())
    for number, example in enumerate(examples(seed, count)):
        active = [s for s in suspects if not s.gave_up and not s.session.info.unavailable]
        if not active:
            break
        show(example.origin, number / total)
        if example.is_large:
            changed = list(twins(example, np.random.default_rng([seed, number, 1])))
            for suspect in active:
                suspect.check_laws(example, changed)
        else:
            truth = cache(partial(truth_of, example))
            for suspect in active:
                suspect.check(example, truth)
