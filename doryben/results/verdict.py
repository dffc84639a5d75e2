"""What a comparison of diagrams concludes, as plain values that a run can store."""

import math
from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    AGREE = "agree"
    DISAGREE = "disagree"
    UNVERIFIED = "unverified"
    """Nothing independent could be compared."""


@dataclass(frozen=True)
class DisputedBar:
    """A bar of `holder` that has no partner on the other side."""

    holder: str
    birth: float
    death: float

    def __str__(self) -> str:
        digits = 17 if math.isclose(self.birth, self.death, rel_tol=1e-8) else 10
        return f"[{self.birth:.{digits}g}, {self.death:.{digits}g}) of {self.holder}"


@dataclass(frozen=True, kw_only=True)
class Disagreement:
    """Two witnesses of one case whose diagrams differ in one dimension."""

    case: str
    dim: int
    first: str
    """The one with less support, where there is such a one."""
    second: str
    distance: float
    """The bottleneck distance; inf when the numbers of essential bars differ."""
    exact: bool = True
    """False when `distance` is only a lower bound."""
    bars: tuple[DisputedBar, ...]
    """The worst of the bars without a partner, worst first. Never empty."""
    minority: tuple[str, ...] = ()
    """`first` and those that side with it. Empty when neither side has more support."""
    majority: tuple[str, ...] = ()
    diagnosis: str
    """The likely cause, or that there is no known pattern: a phrase without a full stop."""

    def __str__(self) -> str:
        bound = "" if self.exact else "at least "
        distance = "infinite" if math.isinf(self.distance) else f"{bound}{self.distance:.3g}"
        vote = (
            f"In the minority: {', '.join(self.minority)} (against {', '.join(self.majority)})"
            if self.minority
            else "Neither is in the minority: add an independent tool to decide"
        )
        return (
            f"{self.case}, H{self.dim}: {self.first} and {self.second} disagree. The bottleneck "
            f"distance is {distance}, and the worst bar is {self.bars[0]}. {vote}. "
            f"Diagnosis: {self.diagnosis}."
        )
