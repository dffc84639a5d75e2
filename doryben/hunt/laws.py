"""Laws that tie a tool's answer on one input to its answer on another, with no truth needed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from doryben.compare.compare import Judge
from doryben.diagrams import Diagram
from doryben.hunt import edits
from doryben.hunt.examples import Example
from doryben.precision import Precision


@dataclass(frozen=True)
class Twin:
    """A changed example, and what its diagrams must be."""

    law: str
    example: Example
    predict: Callable[[Diagram], Diagram] = lambda bars: bars
    """Its diagram, from the original's of the same dimension."""
    slack: float = 0.0
    """How far it may be from that."""

    def holds(self, original: list[Diagram], own: list[Diagram], precision: Precision) -> bool:
        """Whether these two answers of one tool obey the law, but for its rounding."""
        judge = Judge(precision, precision, self.example.problem)
        absolute = judge.tolerance.absolute + self.slack
        judge = replace(judge, override=replace(judge.tolerance, absolute=absolute))
        pairs = enumerate(zip(original, own, strict=True))
        return all(judge.compare(self.predict(a), b, dim).equal for dim, (a, b) in pairs)


def twins(example: Example, random: Generator) -> Iterator[Twin]:
    """One for each law that has something to say about this example."""
    return filter(None, (law(example, random) for law in _LAWS))


def _renumbering(example: Example, random: Generator) -> Twin:
    problem = edits.with_vertices(example.problem, random.permutation(example.problem.vertices))
    return Twin("renumbering the points changes nothing", replace(example, problem=problem))


def _scaling(example: Example, random: Generator) -> Twin:
    factor = 2.0 ** -int(random.integers(1, 12))  # Down, so that rounding errors shrink too.
    twin = replace(example, problem=edits.scaled(example.problem, factor))
    return Twin("scaling by a power of two scales the diagrams", twin, lambda bars: bars * factor)


def _truncation(example: Example, random: Generator) -> Twin | None:
    lengths = edits.edge_lengths(example.problem)
    lengths = lengths[lengths < example.problem.threshold]
    if not len(lengths):
        return None
    threshold = float(random.choice(lengths))

    def truncated(bars: Diagram) -> Diagram:
        born = bars[bars[:, 0] <= threshold]
        return np.where(born > threshold, math.inf, born)

    twin = replace(example, problem=replace(example.problem, threshold=threshold))
    return Twin("a threshold truncates the diagrams", twin, truncated)


def _other_kind(example: Example, _: Generator) -> Twin:
    convert = edits.as_dense if example.problem.kind == "sparse" else edits.as_sparse
    return Twin("dense and sparse input agree", replace(example, problem=convert(example.problem)))


def _other_threads(example: Example, random: Generator) -> Twin:
    threads = int(random.integers(2, 5)) if example.threads == 1 else 1
    return Twin("thread counts agree", replace(example, threads=threads))


def _stability(example: Example, random: Generator) -> Twin | None:
    problem = example.problem
    if problem.births is not None and problem.births.min() > problem.threshold:
        return None
    if problem.births is not None:
        problem = edits.with_vertices(problem, np.flatnonzero(problem.births <= problem.threshold))
    matrix = edits.complex_of(problem)
    lengths = np.abs(matrix[(matrix != 0) & (matrix < math.inf)])
    if not len(lengths):
        return None
    most = float(np.median(lengths)) * 2.0 ** -int(random.integers(4, 16))
    moves = np.triu(random.uniform(-most, most, matrix.shape), 1)
    matrix += moves + moves.T
    moved = edits.with_matrix(problem, np.abs(matrix) if problem.births is None else matrix)
    twin = replace(example, problem=replace(moved, threshold=math.inf))
    law = "moving each length by at most ε moves the diagrams by at most ε"
    return Twin(law, twin, slack=most)


_LAWS: tuple[Callable[[Example, Generator], Twin | None], ...] = (
    _renumbering,
    _scaling,
    _truncation,
    _other_kind,
    _other_threads,
    _stability,
)
