"""The rule of equality between two diagrams."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from doryben.compare import pairing
from doryben.compare.compare import Judge
from doryben.compare.tolerance import Tolerance
from doryben.precision import FLOAT32, FLOAT64, parse_precision
from doryben.problem import Problem

inf = math.inf


def equal(a, b, precision=FLOAT64, problem=None, dim=1):
    judge = Judge(precision, FLOAT64, problem)
    forth, back = judge.compare(a, b, dim).equal, judge.compare(b, a, dim).equal
    assert forth == back
    return forth


def cloud_of_bars(count, seed=0):
    random = np.random.default_rng(seed)
    births = np.sort(random.random(count))
    return np.column_stack([births, births + 0.01 + random.random(count)])


def test_the_tolerance_follows_the_coarser_side():
    bars = cloud_of_bars(50)
    assert equal(bars.astype(np.float32), bars, FLOAT32)
    assert not equal(bars.astype(np.float32), bars)
    assert not equal(bars * (1 + 1e-5), bars, FLOAT32)


def test_a_far_outlier_hides_no_wrong_small_bar():
    assert not equal([(0, 1e-3), (0, 1e9)], [(0, 1.001e-3), (0, 1e9)], FLOAT32)


def test_only_fixed_decimals_give_an_absolute_term():
    assert equal([(1e-14, 3e-13)], [], parse_precision("12 decimals"))
    assert not equal([(1e-14, 3e-13)], [], parse_precision("6 digits"))


def test_a_bar_as_short_as_rounding_may_be_absent():
    assert equal([(1, 1 + 1e-8)], [], FLOAT32)
    assert not equal([(1, 1 + 1e-8)], [])


def test_sorted_order_proves_no_disagreement():
    assert equal([(1, 5), (1 + 1e-8, 3)], [(1, 3), (1 + 1e-8, 5)], FLOAT32)


def test_copies_count_and_essential_bars_match_only_their_like():
    assert not equal([(1, 2), (1, 2)], [(1, 2)])
    assert not equal([(1, inf)], [(1, 1.7e308)], FLOAT32)
    assert not equal([(1, math.nan)], [(1, math.nan)])


def test_a_computed_length_may_fall_on_either_side_of_the_threshold():
    root = math.sqrt(3)
    cube = Problem("points", np.array([[0.0, 0, 0], [1, 1, 1]]), root)
    assert equal([(0, root), (0, inf)], [(0, inf), (0, inf)], problem=cube, dim=0)
    assert equal([(root, inf)], [], problem=cube)
    assert not equal([(1, inf)], [], problem=cube)
    assert not equal([(1, 1.5)], [(1, inf)], problem=cube)


@pytest.mark.parametrize(
    ("kind", "data", "threshold", "precision", "excused"),
    [
        ("points", [[0, 0], [3, 4]], 5, FLOAT32, False),
        ("dense", [[0, 0.1], [0.1, 0]], 0.1, FLOAT64, False),
        ("dense", [[0, 0.5], [0.5, 0]], 0.5, FLOAT32, False),
        ("dense", [[0, 0.1], [0.1, 0]], 0.1, FLOAT32, True),
        ("dense", [[0, 0.5], [0.5, 0]], 0.5, parse_precision("12 decimals"), False),
        ("dense", [[0, 2**-12], [2**-12, 0]], 2**-12, parse_precision("6 digits"), True),
    ],
)
def test_a_given_or_exact_length_must_be_in(kind, data, threshold, precision, excused):
    problem = Problem(kind, np.array(data, float), threshold)
    left_out, right = [(0, inf), (0, inf)], [(0, threshold), (0, inf)]
    assert equal(left_out, right, precision, problem, dim=0) == excused


def matchable(a, b, radius):
    """Whether the full graph, with a copy of the diagonal for each bar, has a perfect matching."""
    short_a, short_b = (np.diag(bars[:, 1] - bars[:, 0] <= 2 * radius) for bars in (a, b))
    close = np.abs(a[:, None] - b).max(axis=2) <= radius
    graph = np.block([[close, short_a], [short_b, np.ones((len(b), len(a)), bool)]])
    return (maximum_bipartite_matching(csr_matrix(graph)) >= 0).all()


@pytest.mark.parametrize("most", [0, 2000])
def test_the_verdict_is_that_of_a_full_matching_by_the_route_of_each_size(most, monkeypatch):
    monkeypatch.setattr(pairing, "_ALL_PAIRS_TRIED", most)
    random, judge, verdicts = np.random.default_rng(0), Judge(override=Tolerance(absolute=1)), []
    for _ in range(40):
        a = np.cumsum(random.uniform(0, 9, (random.integers(1, 40), 2)), axis=1) + 3
        b = np.sort(a + random.uniform(-1.03, 1.03, a.shape), axis=1)
        verdicts.append(judge.compare(a, b, 1).equal)
        assert verdicts[-1] == matchable(a, b, 1)
    assert 8 < sum(verdicts) < 32


def test_essential_bars_are_left_over_as_by_a_matching_on_all_pairs(monkeypatch):
    monkeypatch.setattr(pairing, "_ALL_PAIRS_TRIED", 0)
    random, judge = np.random.default_rng(0), Judge(override=Tolerance(absolute=1))
    for _ in range(200):
        a, b = (random.uniform(0, 40, count) for count in random.integers(0, 40, 2))
        close = csr_matrix(np.abs(a[:, None] - b) <= 1)
        pairs = (maximum_bipartite_matching(close) >= 0).sum()
        comparison = judge.compare(*([(birth, inf) for birth in side] for side in (a, b)), 1)
        assert [len(side) for side in comparison.unmatched] == [len(a) - pairs, len(b) - pairs]


def test_a_crowd_of_essential_bars_needs_no_flow(monkeypatch):
    monkeypatch.delattr(pairing, "PartnerSearch")
    bars = cloud_of_bars(50_000)
    bars[:, 1] = inf
    rounded = np.vstack([bars.round(3), [0.2, 0.2001]])
    assert equal(bars, rounded, parse_precision("3 decimals"))
    assert not equal(bars[1:], rounded, parse_precision("3 decimals"))


@pytest.mark.parametrize("precision", ["float64", "float32", "6 digits", "5 decimals"])
def test_one_wrong_bar_among_fifty_thousand_is_named(precision):
    bars = cloud_of_bars(50_000)
    bars[:, 0] = bars[:, 0].round(3)
    coarse = parse_precision(precision)
    noise = np.random.default_rng(1).uniform(-0.99, 0.99, bars.shape)
    other = bars + noise * (coarse.relative * bars + coarse.absolute)
    assert equal(bars, other, coarse)
    other[777, 1] *= 1.001
    comparison = Judge(coarse).compare(bars, other, 1)
    assert [len(side) for side in comparison.unmatched] == [1, 1]
    assert np.allclose(comparison.only_second, other[777], rtol=1e-4)


def test_huge_diagrams_that_differ_all_over_get_a_true_lower_bound():
    bars = cloud_of_bars(250_000)
    comparison = Judge().compare(bars, bars + np.array([0, 0.25]), 1)
    lower, upper = comparison.distance()
    assert not comparison.equal
    assert 0 < lower <= 0.25 + 1e-15 <= upper


def test_speed_of_agreeing_diagrams(benchmark):
    bars = cloud_of_bars(50_000)
    rounded = bars.astype(np.float32)
    assert benchmark(lambda: Judge(FLOAT32).compare(rounded, bars, 1)).equal
