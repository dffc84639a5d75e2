"""Whether rounding may put an edge on either side of the threshold."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from doryben.compare.tolerance import Lengths, Tolerance
from doryben.precision import FLOAT32, Precision
from doryben.problem import Problem

Point = NDArray[np.float64]

_POINTS_EXAMINED = 200


def has_borderline_edge(problem: Problem, first: Precision, second: Precision) -> bool:
    """Whether one of two sources computes or rounds a length that is about the threshold."""
    threshold, precisions = problem.threshold, (first, second)
    if not 0 < threshold < math.inf:
        return False
    tolerance = Tolerance.between(first, second, problem)
    if problem.kind == "points":
        pairs = _pairs_at_threshold(problem, tolerance)
        return not all(_is_exactly(threshold, p, q, precisions) for p, q in pairs)
    near = _lengths_at_threshold(problem, tolerance)
    return bool(len(near)) and not all(
        _is_exact(Fraction(length), precision)
        for length in (threshold, *near)
        for precision in precisions
    )


def has_edge_at_threshold(problem: Problem, tolerance: Tolerance) -> bool:
    """Whether some edge is as long as the finite threshold, within the tolerance."""
    if problem.kind != "points":
        return bool(len(_lengths_at_threshold(problem, tolerance)))
    return not problem.threshold or any(True for _ in _pairs_at_threshold(problem, tolerance))


def _lengths_at_threshold(problem: Problem, tolerance: Tolerance) -> Lengths:
    lengths = problem.data.data if problem.kind == "sparse" else problem.data
    threshold, width = problem.threshold, tolerance.at(problem.threshold)
    return np.unique(lengths[(lengths >= threshold - width) & (lengths <= threshold + width)])


def _pairs_at_threshold(problem: Problem, tolerance: Tolerance) -> Iterator[tuple[Point, Point]]:
    """Points that are about the threshold apart. Of a lattice's millions, all alike, a sample."""
    points = np.unique(problem.data, axis=0)
    threshold, width = problem.threshold, float(tolerance.at(problem.threshold))
    tree = cKDTree(points)
    radii = threshold + width, max(threshold - width, 0)
    outer, inner = (tree.query_ball_point(points, r, return_length=True) for r in radii)
    ends = np.flatnonzero(outer > inner)
    for end in ends[:: len(ends) // _POINTS_EXAMINED + 1]:
        shell = np.setdiff1d(*(tree.query_ball_point(points[end], r) for r in radii))
        yield from ((points[end], points[other]) for other in shell[:_POINTS_EXAMINED])


def _is_exactly(length: float, p: Point, q: Point, precisions: tuple[Precision, ...]) -> bool:
    """Whether two points are this far apart, with no rounding on the way."""
    ends = [(Fraction(x), Fraction(y)) for x, y in zip(p, q, strict=True) if x != y]
    squares = [(x - y) ** 2 for x, y in ends]
    if sum(squares) != Fraction(length) ** 2:
        return False
    steps = [Fraction(length), *squares, *accumulate(squares), *(x for pair in ends for x in pair)]
    return all(_is_exact(step, precision) for step in steps for precision in precisions)


def _is_exact(value: Fraction, precision: Precision) -> bool:
    """Whether a source of this precision holds the value as it is."""
    if not value:
        return True
    odd = abs(value.numerator) // (value.numerator & -value.numerator)
    if odd.bit_length() > (24 if precision.relative >= FLOAT32.relative else 53):
        return False
    if precision.absolute:
        return (value / Fraction(f"{precision.absolute:g}")).denominator == 1
    return not precision.digits or Fraction(f"{float(value):.{precision.digits}g}") == value
