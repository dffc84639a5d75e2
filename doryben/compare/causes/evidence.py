"""What a cause is tried on, and what it concludes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from doryben.compare.compare import Comparison, Judge
from doryben.compare.tolerance import Lengths, Tolerance
from doryben.compare.witness import Witness
from doryben.diagrams import Diagram


@dataclass(frozen=True)
class Diagnosis:
    cause: str
    """A short name, the same for all faults of one kind."""
    text: str


@dataclass(frozen=True)
class Evidence:
    """Two answers, of which the first is tried as the one at fault."""

    suspect: Witness
    other: Witness
    comparisons: Mapping[int, Comparison]
    judge: Judge

    @cached_property
    def reversed(self) -> "Evidence":
        comparisons = {dim: c.reversed() for dim, c in self.comparisons.items()}
        return Evidence(self.other, self.suspect, comparisons, self.judge)

    @property
    def disputed(self) -> dict[int, Comparison]:
        return {dim: c for dim, c in self.comparisons.items() if not c.equal}

    def lengths(self) -> Iterator[Lengths]:
        """The suspect's finite endpoints, a dimension at a time."""
        return (c.first[np.isfinite(c.first)] for c in self.comparisons.values())

    @cached_property
    def largest(self) -> float:
        return max(float(lengths.max(initial=0)) for lengths in self.lengths())

    def explained_by(self, fault: Callable[[Diagram], Diagram], judge: Judge) -> bool:
        """Whether the other's diagrams become the suspect's, once they suffer this fault."""
        with np.errstate(over="ignore"):
            return all(
                judge.compare(c.first, fault(c.second), dim).equal
                for dim, c in self.comparisons.items()
            )

    def within(self, tolerance: Tolerance) -> bool:
        judge = replace(self.judge, override=tolerance)
        return all(judge.compare(c.first, c.second, dim).equal for dim, c in self.disputed.items())
