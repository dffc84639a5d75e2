"""Steps and drifts in a sequence of positive figures.

A noisy sequence is fitted, in logarithms, as a constant plus a few terms: steps, ramps and single
stray values. A step may lie inside a ramp, which the libraries that cut a sequence into
independent pieces cannot express without halving their evidence.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from doryben.array_types import Floats

SHORTEST_DRIFT = 4
"""In intervals between runs. Anything quicker is one step or several."""

_LEAST_NOISE = 0.005
_MOST_RAMP_ENDS = 40
_STRAY_RISK = 0.05


@dataclass(frozen=True)
class Trend:
    """From the figure at `start` to that at `end`, this alone multiplies it by `factor`."""

    kind: Literal["step", "drift", "stray"]
    start: int
    end: int
    factor: float = 1.0


def exact_trends(values: Sequence[float], least_step: float) -> list[Trend]:
    """For figures with next to no noise: each large change is a step, and the rest the drift."""
    changes = np.diff(np.log(values))
    large = np.abs(changes) >= math.log1p(least_step)
    found = [Trend("step", i, i + 1, math.exp(changes[i])) for i in np.flatnonzero(large).tolist()]
    rest = np.where(large, 0, changes)
    moving = np.flatnonzero(np.abs(rest) > min(least_step / 10, abs(rest.sum()) / (len(rest) + 1)))
    if len(moving) > 1:
        start, end = int(moving[0]), int(moving[-1]) + 1
        found.append(Trend("drift", start, end, math.exp(rest[start:end].sum())))
    return found


def noisy_trends(values: Sequence[float], risk: float) -> list[Trend]:
    """The steps and drifts that noise alone would show with about this probability."""
    if len(values) < 4:
        return []
    model = _Model(np.log(values), risk)
    whole = [i for i, group in enumerate(model.groups) if group == ("drift", 2)]
    # A greedy search can take a step and a drift for one ramp, unless it starts from the drift.
    chosen = min((model.pruned(model.grown(start)) for start in ([], whole)), key=model.cost)
    sizes = model.fit(chosen)[0][1:]
    terms = (model.terms[index] for index in chosen)
    return [
        Trend(term.kind, term.start, term.end, math.exp(size))
        for term, size in zip(terms, sizes, strict=True)
        if term.kind != "stray"
    ]


class _Model:
    """Least squares on a choice of terms, which are given by their positions in `terms`."""

    def __init__(self, logs: Floats, risk: float) -> None:
        self.logs, self.risk = logs, risk
        count, places = len(logs), np.arange(len(logs))
        ends = np.unique(np.linspace(0, count - 1, _MOST_RAMP_ENDS).round().astype(int)).tolist()
        self.terms = [
            *(Trend("step", i, i + 1) for i in range(1, count - 2)),  # two runs on each side
            *(Trend("drift", a, b) for a, b in combinations(ends, 2) if b - a >= SHORTEST_DRIFT),
            *(Trend("stray", i, i) for i in range(count)),
        ]
        self.columns = np.column_stack(
            [
                places == term.start
                if term.kind == "stray"
                else np.clip((places - term.start) / (term.end - term.start), 0, 1)
                for term in self.terms
            ]
        )
        # The more terms of its sort there are to choose from, the more a term must explain.
        self.groups = [
            (t.kind, (t.start == 0) + (t.end == count - 1) if t.kind == "drift" else 0)
            for t in self.terms
        ]
        sizes = Counter(self.groups)
        self.choices = np.array([sizes[group] for group in self.groups])
        self.prices = 2 * np.log(self.choices) + 6
        changes = np.diff(logs)
        spread = np.median(np.abs(changes - np.median(changes))) * 1.4826 / math.sqrt(2)
        self.noise = max(float(spread), _LEAST_NOISE)

    def fit(self, chosen: list[int]) -> tuple[Floats, float, Floats]:
        """The coefficients, the sum of squared residuals, and the variance of each per unit."""
        design = self._design(chosen)
        inverse = np.linalg.pinv(design)
        sizes = inverse @ self.logs
        return sizes, float(((self.logs - design @ sizes) ** 2).sum()), (inverse**2).sum(axis=1)

    def cost(self, chosen: list[int]) -> float:
        squares = max(self.fit(chosen)[1], len(self.logs) * _LEAST_NOISE**2)
        return len(self.logs) * math.log(squares) + float(self.prices[chosen].sum())

    def grown(self, chosen: list[int]) -> list[int]:
        """With every term that pays its price."""
        while len(chosen) < (len(self.logs) - 1) // 2:
            best, profit = self._best(chosen)
            if profit <= 0:
                break
            chosen = self._settled([*chosen, best])
        return chosen

    def pruned(self, chosen: list[int]) -> list[int]:
        """Without the terms that fail Student's test, allowing for the choice that there was."""
        while chosen:
            sizes, squares, variances = self.fit(chosen)
            freedom = len(self.logs) - len(chosen) - 1
            errors = np.sqrt(max(squares / freedom, _LEAST_NOISE**2) * variances[1:])
            risks = [_STRAY_RISK if self.terms[i].kind == "stray" else self.risk for i in chosen]
            needed = -stdtrit(freedom, np.array(risks) / (2 * self.choices[chosen]))
            margins = np.abs(sizes[1:]) / errors / needed
            if margins.min() >= 1:
                break
            weakest = int(margins.argmin())
            chosen = self._settled(chosen[:weakest] + chosen[weakest + 1 :])
        return chosen

    def _design(self, chosen: list[int]) -> Floats:
        return np.column_stack([np.ones(len(self.logs)), self.columns[:, chosen]])

    def _best(self, chosen: list[int]) -> tuple[int, float]:
        """The further term that explains most beyond its price, and by how much."""
        basis, _ = np.linalg.qr(self._design(chosen))
        apart = self.columns - basis @ (basis.T @ self.columns)
        lengths = (apart**2).sum(axis=0)
        gains = (self.logs @ apart) ** 2 / np.maximum(lengths, 1e-9) / self.noise**2
        profits = np.where(lengths > 1e-9, gains - self.prices, -np.inf)
        return int(profits.argmax()), float(profits.max())

    def _settled(self, chosen: list[int]) -> list[int]:
        """Each term in turn gives way to the one that goes best with the others."""
        for _ in range(2 * len(chosen)):
            chosen = [*chosen[1:], self._best(chosen[1:])[0]]
        return chosen
