"""The protocol that a tool implements to join the harness."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from doryben.problem import Problem


class Backend(ABC):
    """A persistent homology tool. Only `compute` is required, and only `compute` is timed.

    Options, as in `mine[collapse=true]`, arrive as keyword arguments of `__init__`. The harness
    keeps two for itself: `python=`, and `field=`, which arrives as `problem.field`.
    """

    name: str = ""
    """Shown in tables. The default is the class name in lower case."""

    version: str = "unknown"

    precision: str = "float64"
    """Of the lengths returned: "float64", "float32", "N digits" or "N decimals"."""

    uses_threads: bool = False
    """A backend without threads is measured once, not once for each thread count."""

    family: str = ""
    """Backends of one family share an engine, so they cannot vouch for each other."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    def skip(self, problem: Problem) -> str | None:
        """Why this tool cannot solve the problem, or None when it can."""
        return None

    def prepare(self, problem: Problem, threads: int) -> None:  # noqa: B027
        """Untimed work before `compute`, such as imports. It must not work on the data."""

    @abstractmethod
    def compute(self, problem: Problem, threads: int) -> Sequence[ArrayLike]:
        """One (k, 2) array of births and deaths for each dimension up to `problem.max_dim`."""

    def details(self) -> Mapping[str, float | str]:
        """Figures about the last `compute`, such as the time of each phase, kept with a sample."""
        return {}
