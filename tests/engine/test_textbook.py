"""Both builds, on 1 to 4 threads, against the textbook reduction."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_matrix
from scipy.spatial.distance import pdist, squareform

from doryben import engine
from doryben.backends.reference import textbook_diagrams
from doryben.problem import Problem

LENGTHS = st.sampled_from([0.0, 1.0, 2.0, 3.0, math.inf]) | st.integers(1, 999).map(float)


@st.composite
def problems(draw):
    count = draw(st.integers(1, 11))
    kind = draw(st.sampled_from(["points", "dense", "sparse"]))
    if kind == "points":
        point = st.lists(st.integers(0, 3), min_size=3, max_size=3)
        data = np.array(draw(st.lists(point, min_size=count, max_size=count)), dtype=float)
        lengths = pdist(data)
    else:
        pairs = math.comb(count, 2)
        lengths = np.array(draw(st.lists(LENGTHS, min_size=pairs, max_size=pairs)))
        data = squareform(lengths)
    if kind == "sparse":
        present = np.isfinite(lengths)
        rows, columns = np.triu_indices(count, 1)
        data = coo_matrix((lengths[present], (rows[present], columns[present])), (count, count))
    threshold = draw(st.sampled_from([math.inf, *lengths]))
    return Problem(kind, data, float(threshold), draw(st.integers(0, 2)))


def bars(diagrams):
    return [sorted(map(tuple, np.asarray(each).tolist())) for each in diagrams]


@settings(max_examples=150)
@given(problems(), st.integers(1, 4), st.sampled_from(["column", "row"]))
@pytest.mark.parametrize("build", ["sparse", "ns"])
def test_small_inputs(build, problem, threads, reduction):
    found = engine.solve(problem, threads=threads, build=build, reduction=reduction).diagrams
    assert [list(map(tuple, each.tolist())) for each in found] == bars(textbook_diagrams(problem))


@pytest.mark.parametrize(("count", "max_dim"), [(50, 2), (130, 1)])
@pytest.mark.parametrize("threads", [1, 3])
def test_tangled_columns_agree_with_the_row_algorithm(count, max_dim, threads):
    """Random lengths send the default reduction to its sweep of all columns at once."""
    lengths = np.random.default_rng(count).random(math.comb(count + 30, 2))
    problem = Problem("dense", squareform(lengths), max_dim=max_dim)
    expected = engine.solve(problem, reduction="row").diagrams
    assert bars(engine.solve(problem, threads=threads).diagrams) == bars(expected)


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**-540, 2.0**540, 2.0**1000])
def test_points_whose_squares_leave_a_double_s_range(scale):
    points = np.random.default_rng(1).random((30, 3))
    plain = engine.solve(Problem("points", points, max_dim=2)).diagrams
    scaled = engine.solve(Problem("points", points * scale, max_dim=2)).diagrams
    assert bars(scaled) == bars(each * scale for each in plain)


@pytest.mark.parametrize("max_dim", [1, 2])
@pytest.mark.parametrize("threshold", [math.inf, 0.7])
def test_axes_of_zeros_change_nothing(max_dim, threshold):
    """Points of many dimensions go through a matrix of their distances."""
    points = np.random.default_rng(3).random((75, 4))
    plain, padded = (
        engine.solve(Problem("points", each, threshold, max_dim), threads=2).diagrams
        for each in (points, np.pad(points, [(0, 0), (30, 30)]))
    )
    assert bars(padded) == bars(plain)


def test_every_edge_and_triangle_is_counted_once():
    lengths = squareform(np.random.default_rng(2).random(math.comb(16, 2)))
    lengths[lengths > 0.6] = math.inf
    solution = engine.solve(Problem("dense", lengths, max_dim=2))
    counts, joined = solution.details, np.isfinite(lengths)
    cliques = [
        sum(joined[np.ix_(each, each)].all() for each in combinations(range(16), size))
        for size in (2, 3)
    ]
    deaths = [int(np.isfinite(each[:, 1]).sum()) for each in solution.diagrams]
    assert cliques == [
        deaths[0] + counts["h1_columns_reduced"] + counts["h1_trivial_pairs"],
        counts["h1_trivial_pairs"]
        + deaths[1]
        + counts["h2_columns_reduced"]
        + counts["h2_trivial_pairs"],
    ]
