"""What the adapters of other people's tools have in common."""

import math
from importlib import import_module, metadata
from typing import Any

from doryben.backends.base import Backend
from doryben.backends.distances import lengths_within
from doryben.errors import InputError
from doryben.problem import Problem

# The normal numbers of float32, short of the largest, which the tools use for "never".
_FLOAT32_RANGE = (2.0**-126, 2.0**127)
# The lengths whose squares are normal numbers of float64, with room for a sum.
_SQUARABLE_RANGE = (2.0**-500, 2.0**500)


class Peer(Backend):
    """A tool from a Python package, whose `module` is imported only in `prepare`."""

    package: str
    """Its name for pip."""
    largest_dim = math.inf

    def __init__(self) -> None:
        try:
            self.version = metadata.version(self.package)
        except metadata.PackageNotFoundError:
            self.install_hint = f"pip install {self.package}"

    @property
    def tool(self) -> Any:
        """The tool's module."""
        return import_module(self.module)

    def prepare(self, problem: Problem, threads: int) -> None:
        import_module(self.module)

    def skip(self, problem: Problem) -> str | None:
        if self.install_hint:
            return f"not installed: {self.install_hint}"
        if problem.field > self.largest_field:
            return f"it has no field beyond Z/{self.largest_field}"
        if reason := self.limit(problem):
            return reason
        if problem.max_dim > self.largest_dim:
            return f"it has no dimension beyond H{self.largest_dim}"
        if problem.births is not None and problem.births.min() > problem.threshold:
            return "it cannot take a complex without a vertex"
        if self.precision == "float32":
            return outside_float32(problem)
        if problem.kind == "points" and not lengths_within(problem, *_SQUARABLE_RANGE):
            return "the squares of some distances are outside the range of float64"
        return None

    def limit(self, problem: Problem) -> str | None:
        """The reasons to skip that are this tool's own."""
        return None

    def is_one_call(self, problem: Problem) -> bool:
        """Whether one expression on `tool` gives the diagrams. A bug report then spells it out."""
        return True


class CollapsingPeer(Peer):
    """A tool that can first remove the edges that change no bar: `collapse=true|false|auto`."""

    def __init__(self, collapse: bool | str = "auto") -> None:
        super().__init__()
        if collapse != "auto" and not isinstance(collapse, bool):
            raise InputError(f"collapse must be true, false or auto, not {collapse}")
        self.collapse = collapse


def checked_switch(option: str, value: object) -> bool:
    """The value of an option that is on or off."""
    if not isinstance(value, bool):
        raise InputError(f"{option} must be true or false, not {value}")
    return value


def outside_float32(problem: Problem) -> str | None:
    """The reason to skip, if float32 would turn a length into zero or infinity."""
    if lengths_within(problem, *_FLOAT32_RANGE):
        return None
    return "some lengths are outside the range of float32"


def index_overflow(problem: Problem, bits: int) -> str | None:
    """The reason to skip, if numbering the simplices by binomials takes more than `bits`."""
    size = problem.max_dim + 2
    if math.comb(problem.vertices, min(size, problem.vertices // 2)) < 2**bits:
        return None
    return f"its simplex index overflows in H{problem.max_dim} with {problem.vertices:,} points"
