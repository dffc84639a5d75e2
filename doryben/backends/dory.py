"""The Dory engine as a backend, in its two builds and with the choice left to it."""

from collections.abc import Mapping
from typing import Any, ClassVar

from doryben import __version__, engine, limits
from doryben.backends.base import Backend
from doryben.diagrams import Diagrams
from doryben.errors import InputError
from doryben.problem import Problem


class Dory(Backend):
    """The option `reduction=row` swaps in the paper's implicit row algorithm."""

    name = "dory"
    version = __version__
    uses_threads = True
    family = "dory"
    module = "doryben._engine"  # its file and hash are recorded with a run
    build: ClassVar[engine.Build] = "auto"

    def __init__(self, reduction: str = "column") -> None:
        if reduction not in ("column", "row"):
            raise InputError(f"reduction is {reduction!r}, but must be column or row")
        self.engine_settings: dict[str, Any] = {"build": self.build, "reduction": reduction}
        self._details: Mapping[str, float | str] = {}

    def skip(self, problem: Problem) -> str | None:
        if problem.field > self.largest_field:
            return f"it has no field beyond Z/{self.largest_field}"
        try:
            limits.check_fits(problem)
        except (MemoryError, InputError) as error:
            return str(error)
        return None

    def compute(self, problem: Problem, threads: int) -> Diagrams:
        solution = engine.solve(problem, threads=threads, **self.engine_settings)
        self._details = solution.details
        return solution.diagrams

    def details(self) -> Mapping[str, float | str]:
        return self._details


class DorySparse(Dory):
    """Finds the rank of an edge in neighbour lists."""

    name = "dory-sparse"
    build = "sparse"


class DoryNS(Dory):
    """Finds the rank of an edge in an n × n table."""

    name = "dory-ns"
    build = "ns"

    def skip(self, problem: Problem) -> str | None:
        return super().skip(problem) or engine.table_refusal(problem.vertices)
