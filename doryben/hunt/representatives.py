"""Cycles and cocycles, checked against their definition by plain linear algebra.

Lengths that differ only by rounding count as one level, so that a tool may order them as it likes.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, groupby, islice
from operator import attrgetter
from typing import Any

import numpy as np

from doryben.backends import reference
from doryben.backends.reference import Simplex
from doryben.compare.tolerance import Tolerance, has_borderline_edge
from doryben.diagrams import Diagram
from doryben.errors import InputError
from doryben.precision import FLOAT64, Precision
from doryben.problem import Problem

MAX_SIMPLICES = 1_000_000

Vector = dict[int, int]
"""The coefficients that are not zero, by the number of their simplex."""


class Wrong(Exception):
    """An answer breaks the definition."""


@dataclass(frozen=True)
class Bar:
    """A bar, in levels, with the chain that is claimed for it."""

    name: str
    birth: float
    death: float
    chain: Vector


class Span:
    """The sums of some vectors over Z/p, kept so that no two end in the same simplex."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.rows: dict[int, Vector] = {}

    def remainder(self, vector: Vector) -> Vector:
        """Empty if the vector is in the span."""
        vector = dict(vector)
        while vector and (last := max(vector)) in self.rows:
            row = self.rows[last]
            factor = vector[last] * pow(row[last], -1, self.prime)
            for place, value in row.items():
                vector[place] = (vector.get(place, 0) - factor * value) % self.prime
                if not vector[place]:
                    del vector[place]
        return vector

    def add(self, vector: Vector) -> int | None:
        """Returns the simplex in which the new row ends, or None if there is no new row."""
        if not (rest := self.remainder(vector)):
            return None
        self.rows[max(rest)] = rest
        return max(rest)

    def first_dependent(self, vectors: Iterable[Vector], least: float = -math.inf) -> int | None:
        """Which vector first adds nothing to the span, if simplices below `least` are ignored."""
        added: list[int] = []
        try:
            for index, vector in enumerate(vectors):
                if (last := self.add(vector)) is None:
                    return index
                added.append(last)
                if last < least:
                    return index
            return None
        finally:
            for last in added:
                del self.rows[last]


class Complex:
    """Every simplex of a problem, in the order of the filtration, with its level."""

    def __init__(self, problem: Problem, precision: Precision) -> None:
        exact = problem.kind != "points" and precision == FLOAT64
        self.tolerance = Tolerance() if exact else Tolerance.between(precision, FLOAT64, problem)
        self.horizon = math.inf
        """From here on rounding decides which edges are in, so nothing is checked."""
        if has_borderline_edge(problem, precision, FLOAT64):
            self.horizon = problem.threshold - 3 * float(self.tolerance.at(problem.threshold))
            problem = replace(problem, threshold=self.horizon)
        if next(islice(reference.simplices(problem), MAX_SIMPLICES, None), None):
            raise InputError(
                f"the complex has over {MAX_SIMPLICES:,} simplices, too many to check chains in: "
                "use fewer points or a lower threshold"
            )
        self.problem = problem
        filtration = reference.filtration(problem)
        self.values = np.unique([value for simplices in filtration for value, _ in simplices])
        apart = np.diff(self.values) > self.tolerance.at(self.values[1:])
        self.level_at = np.concatenate([[0], np.cumsum(apart)])
        self.levels = [
            self.level_at[np.searchsorted(self.values, [value for value, _ in simplices])].tolist()
            for simplices in filtration
        ]
        self.simplices = [[simplex for _, simplex in simplices] for simplices in filtration]
        self.numbers = [{simplex: k for k, simplex in enumerate(each)} for each in self.simplices]
        self.killers = reference.killers(filtration, problem.field)

    def check_bars(self, dim: int, diagram: Diagram) -> None:
        """Independent chains are a basis only if there are as many as the homology needs."""
        dead = set(self.killers[dim - 1].values()) if dim else set()
        killer_of, later = self.killers[dim], self.levels[dim + 1]
        true = Counter(
            (birth, later[killer_of[row]] if row in killer_of else math.inf)
            for row, birth in enumerate(self.levels[dim])
            if row not in dead
        )
        true.subtract((self._level(birth), self._level(death)) for birth, death in diagram.tolist())
        for (birth, death), count in true.items():
            if count and birth != death:
                bar = f"[{self._length(birth):.10g}, {self._length(death):.10g})"
                raise Wrong(f"H{dim} {'lacks the' if count > 0 else 'has a false'} bar {bar}")

    def check_cycles(self, dim: int, diagram: Diagram, chains: Mapping[int, Any]) -> None:
        """Those alive at any scale are independent if those that die together are, just before."""
        bars = list(self._bars(dim, diagram, chains, "cycle"))
        for bar in bars:
            if any(self.levels[dim][simplex] > bar.birth for simplex in bar.chain):
                late = self.simplices[dim][max(bar.chain)]
                raise Wrong(f"{bar.name} has the simplex {late}, which enters after its birth")
            if dim and self._sum(self._boundary(dim, k, value) for k, value in bar.chain.items()):
                raise Wrong(f"{bar.name} is no cycle: its boundary is not zero")
        boundaries, levels = Span(self.problem.field), self.levels[dim + 1]
        waiting = sorted(self.killers[dim].values(), reverse=True)  # The others add no boundary.

        def advance(level: float) -> None:
            while waiting and levels[waiting[-1]] <= level:
                boundaries.add(self._boundary(dim + 1, waiting.pop()))

        for death, group in _grouped(bars, "death"):
            advance(death - 1)
            for bar in group:
                if not boundaries.remainder(bar.chain):
                    raise Wrong(f"{bar.name} is a boundary before its death")
            if (index := boundaries.first_dependent(bar.chain for bar in group)) is not None:
                raise Wrong(f"{group[index].name} is a sum of others and a boundary: no basis")
            advance(death)
            for bar in group:
                if death < math.inf and boundaries.remainder(bar.chain):
                    raise Wrong(f"{bar.name} outlives its bar: it is no boundary at its death")

    def check_cocycles(self, dim: int, diagram: Diagram, chains: Mapping[int, Any]) -> None:
        """Those alive at any scale are independent if those that are born together are, then."""
        bars = list(self._bars(dim, diagram, chains, "cocycle"))
        rows = self._coboundaries(dim)
        for bar in bars:
            if any(self.levels[dim][simplex] < bar.birth for simplex in bar.chain):
                early = self.simplices[dim][min(bar.chain)]
                raise Wrong(f"{bar.name} is not zero on {early}, which enters before its birth")
            parts = ({c: v * value for c, v in rows[k].items()} for k, value in bar.chain.items())
            broken = min(self._sum(parts), default=None)
            if broken is not None and self.levels[dim + 1][broken] < bar.death:
                coface = self.simplices[dim + 1][broken]
                raise Wrong(f"{bar.name} is no cocycle on {coface}, which enters before its death")
        # With the order reversed, a row ends in its first simplex, and so serves at every scale.
        coboundaries = Span(self.problem.field)
        if dim:
            for face, row in list(enumerate(self._coboundaries(dim - 1)))[::-1]:
                if face in self.killers[dim - 1]:  # The others add no coboundary.
                    coboundaries.add(_reversed(row))
        for birth, group in _grouped(bars, "birth"):
            present = int(np.searchsorted(self.levels[dim], birth, "right"))
            vectors = (_reversed(bar.chain) for bar in group)
            if (index := coboundaries.first_dependent(vectors, least=1 - present)) is not None:
                raise Wrong(
                    f"{group[index].name} is, at its birth, zero or a sum of others and a "
                    "coboundary: no basis"
                )

    def _bars(
        self, dim: int, diagram: Diagram, chains: Mapping[int, Any], kind: str
    ) -> Iterator[Bar]:
        for index, chain in chains.items():
            birth, death = diagram[index].tolist()
            if (start := self._level(birth)) == (end := self._level(death)):
                continue
            name = f"the {kind} of bar {index} of H{dim}, [{birth:.10g}, {death:.10g}),"
            parts = []
            for vertices, value in _terms(chain, dim, name):
                simplex = tuple(sorted(vertices))
                is_simplex = len(set(simplex)) == dim + 1 and simplex[0] >= 0
                if not is_simplex or simplex[-1] >= self.problem.vertices:
                    raise Wrong(f"{name} has {tuple(vertices)}, which is no simplex")
                if simplex in self.numbers[dim]:
                    swaps = sum(a > b for a, b in combinations(vertices, 2))
                    parts.append({self.numbers[dim][simplex]: value * (-1) ** swaps})
                elif kind == "cycle":  # A cochain may be given on more than the complex.
                    raise Wrong(f"{name} has the simplex {simplex}, which is not in the complex")
            yield Bar(name, start, end, self._sum(parts))

    def _level(self, length: float) -> float:
        if length > self.horizon or length == math.inf:
            return math.inf
        place = int(np.searchsorted(self.values, length))
        around = range(max(place - 1, 0), min(place + 1, len(self.values)))
        gap, nearest = min(
            ((abs(self.values[k] - length), k) for k in around), default=(math.inf, 0)
        )
        if not gap <= self.tolerance.at(length):
            raise Wrong(f"a bar ends at {length!r}, where no simplex enters")
        return int(self.level_at[nearest])

    def _length(self, level: float) -> float:
        return level if math.isinf(level) else self.values[np.searchsorted(self.level_at, level)]

    def _boundary(self, dim: int, number: int, factor: int = 1) -> Vector:
        simplex, faces = self.simplices[dim][number], self.numbers[dim - 1]
        return {
            faces[simplex[:k] + simplex[k + 1 :]]: (-1) ** k * factor % self.problem.field
            for k in range(dim + 1)
        }

    def _coboundaries(self, dim: int) -> list[Vector]:
        rows: list[Vector] = [{} for _ in self.simplices[dim]]
        for coface in range(len(self.simplices[dim + 1])):
            for face, value in self._boundary(dim + 1, coface).items():
                rows[face][coface] = value
        return rows

    def _sum(self, vectors: Iterable[Vector]) -> Vector:
        total: Counter[int] = Counter()
        for vector in vectors:
            total.update(vector)
        return {k: rest for k, value in total.items() if (rest := value % self.problem.field)}


def _terms(chain: Any, dim: int, name: str) -> Iterator[tuple[Simplex, int]]:
    """Of a `Chain`, or of an array whose rows hold the vertices and then the coefficient."""
    if hasattr(chain, "simplices"):
        chain = np.column_stack([chain.simplices, chain.coefficients])
    rows = np.asarray(chain)
    if rows.size and (rows.shape[1:] != (dim + 2,) or rows.dtype.kind not in "iu"):
        raise InputError(
            f"{name} is no Chain, and no array of integers with {dim + 1} vertices and a "
            "coefficient in each row"
        )
    return ((tuple(row[:-1]), row[-1]) for row in rows.tolist())


def _grouped(bars: list[Bar], end: str) -> Iterator[tuple[float, list[Bar]]]:
    key = attrgetter(end)
    return ((level, list(group)) for level, group in groupby(sorted(bars, key=key), key))


def _reversed(vector: Vector) -> Vector:
    return {-simplex: value for simplex, value in vector.items()}
