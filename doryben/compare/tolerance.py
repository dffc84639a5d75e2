"""How far apart two sources may put the same length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from doryben.diagrams import Diagram
from doryben.precision import FLOAT32, FLOAT64, Precision
from doryben.problem import Problem

Lengths = NDArray[np.float64]

_LEAST = 16 * FLOAT64.relative
_MOST_FOR_ARITHMETIC = 1e-4


@dataclass(frozen=True)
class Tolerance:
    """A length x may move by `relative * x + absolute`."""

    relative: float = 0.0
    absolute: float = 0.0

    @classmethod
    def between(
        cls, first: Precision, second: Precision, problem: Problem | None = None
    ) -> "Tolerance":
        """The coarser side's rounding, and what arithmetic on the problem's points adds to it."""
        coordinates = problem.data.shape[1] if problem and problem.kind == "points" else 0
        # A sum of d squares is off by at most d/2 roundings, on each side, once its root is taken.
        roundings = 4 + coordinates / 2
        unit = max(first.relative, second.relative)
        arithmetic = roundings * min(unit, FLOAT32.relative)  # Fewer digits are only printed.
        relative = max(_LEAST, unit, min(arithmetic, _MOST_FOR_ARITHMETIC))
        return cls(relative, max(first.absolute, second.absolute))

    def at(self, lengths: Lengths | float) -> Lengths:
        """How far each of these finite lengths may move."""
        allowed: Lengths = self.relative * np.abs(lengths) + self.absolute
        return allowed

    def close(self, a: Diagram, b: Diagram) -> NDArray[np.bool_]:
        """Whether the bars of each row may be matched to each other."""
        with np.errstate(invalid="ignore"):
            near = (a == b) | (np.abs(a - b) <= self.at(np.minimum(np.abs(a), np.abs(b))))
        both: NDArray[np.bool_] = near[..., 0] & near[..., 1]
        return both

    def negligible(self, bars: Diagram) -> NDArray[np.bool_]:
        """Whether each bar may be matched to the diagonal."""
        births, deaths = bars[:, 0], bars[:, 1]
        with np.errstate(invalid="ignore"):
            short = deaths - births <= self.at(births) + self.at(deaths)
        return short & np.isfinite(deaths)

    def rescale(self, lengths: Lengths) -> Lengths:
        """Move to a scale on which the tolerance is 1 everywhere.

        For a relative tolerance that is a logarithm. It is summed from gap to gap, and wide gaps
        are shortened, because the logarithm itself would round away differences of a few ulps.
        """
        distinct, inverse = np.unique(lengths, return_inverse=True)
        below, above = distinct[:-1], distinct[1:]
        with np.errstate(divide="ignore", over="ignore"):
            steps = (above - below) / self.at(np.minimum(np.abs(below), np.abs(above)))
        places = np.concatenate([[0.0], np.cumsum(np.minimum(steps, 2))])
        return places[inverse].reshape(lengths.shape)

    def __str__(self) -> str:
        parts = [f"{self.absolute:.3g}"] if self.absolute else []
        if self.relative > _LEAST or (self.relative and not parts):
            parts.append(f"{self.relative:.3g} of each endpoint")
        return " plus ".join(parts) or "0"
