"""The diagrams of one input by the backend that the user names, with nothing measured."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from doryben import limits
from doryben.api import checked_threads, diagrams_of
from doryben.diagrams import Diagrams
from doryben.errors import InputError
from doryben.inputs import Loaded

if TYPE_CHECKING:
    from doryben.backends.registry import BackendSpec
    from doryben.engine import Progress

Solver = Callable[[Loaded, "Progress"], Diagrams]


class NoAnswer(Exception):
    """The backend crashed."""


def choose_solver(backend: str | None, threads: int | None, simplices: bool) -> Solver:
    """The engine runs in this process. Any other tool gets a worker, since it may crash."""
    count = checked_threads(threads)
    spec = None if backend is None else _one_backend(backend)
    settings = {} if spec is None else _engine_settings(spec)
    if spec is not None and settings is None:
        if simplices:
            raise InputError(f"{spec.name} gives no edges: leave out --backend or --simplices")
        return lambda loaded, _: _in_worker(spec, loaded, count)
    return lambda loaded, progress: diagrams_of(
        loaded, threads=count, simplices=simplices, progress=progress, **(settings or {})
    )


def _one_backend(spelling: str) -> "BackendSpec":
    from doryben.backends.registry import parse_backends

    spec, *others = parse_backends(spelling)
    if others:
        raise InputError("--backend takes one backend. To compare several, use `doryben run`.")
    return spec


def _engine_settings(spec: "BackendSpec") -> dict[str, Any] | None:
    """None unless the backend is the engine of this very process."""
    from doryben.backends.registry import is_built_in, load

    if spec.python or spec.field not in (None, 2) or not is_built_in(spec.module):
        return None
    settings: dict[str, Any] | None = getattr(load(spec), "engine_settings", None)
    return settings


def _in_worker(spec: "BackendSpec", loaded: Loaded, threads: int) -> Diagrams:
    from doryben.measure.session import Session
    from doryben.results.model import Status

    limits.check_fits(loaded.problem)
    with Session(spec, timeout=math.inf) as session:
        answer = session.solve(loaded.problem, threads=threads)
    if answer.diagrams is not None:
        return answer.diagrams
    if answer.status is Status.SKIPPED:
        raise InputError(f"{spec.name} cannot do this: {answer.reason}")
    if answer.status is Status.OUT_OF_MEMORY:
        raise MemoryError(f"{spec.name} ran out of memory: {answer.reason}. Try a --threshold.")
    raise NoAnswer(f"{spec.name} crashed: {answer.reason}\n{answer.log}".rstrip())
