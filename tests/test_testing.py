from math import inf, nan

import numpy as np
import pytest
from support.running import write_suite

import doryben
from doryben.testing import assert_diagrams_equal, benchmark_case, suite_cases

BARS = [[(0, 0.1), (0, inf)], [(0.3, 0.7), (0.2, 1e9)]]


class Forgetful(doryben.Backend):
    def compute(self, problem, threads):
        return [[(0, inf)]]


class Mute(doryben.Backend):
    def compute(self, problem, threads):
        return []


@pytest.fixture
def case(tmp_path):
    (parameter,) = suite_cases(write_suite(tmp_path / "s.toml", {"small": 9}))
    return parameter.values[0]


def test_order_and_bars_of_length_zero_do_not_matter():
    assert_diagrams_equal([BARS[0][::-1], [(0.5, 0.5), *BARS[1]], []], [*BARS, np.empty((0, 2))])


def test_rounding_is_allowed_only_when_it_is_declared():
    rounded = [np.float32(bars) for bars in BARS]
    assert_diagrams_equal(rounded, BARS, precision="float32")
    with pytest.raises(AssertionError, match="H0 differs"):
        assert_diagrams_equal(rounded, BARS)


@pytest.mark.parametrize("bar", [(0.3, 0.71), (0.3, inf), (0.3, nan), (0.7, 0.3)])
def test_a_wrong_bar_is_named_beside_a_far_outlier(bar):
    with pytest.raises(AssertionError, match=rf"(?s)H1 differs: 1 of 2 bars of actual.*{bar[1]}"):
        assert_diagrams_equal([BARS[0], [bar, BARS[1][1]]], BARS, precision="float32")


def test_a_missing_dimension_fails():
    with pytest.raises(AssertionError, match="actual has 1 dimensions, but expected has 2"):
        assert_diagrams_equal(BARS[:1], BARS)


def test_a_bare_diagram_is_not_taken_for_several():
    with pytest.raises(ValueError, match=r"as \[diagram\]"):
        assert_diagrams_equal(BARS[0], BARS[0])


def test_the_problem_excuses_an_edge_at_the_threshold():
    problem = doryben.Problem("points", np.array([[0.0] * 3, [1.0] * 3]), 3**0.5, 0)
    sides = [[(0, 3**0.5), (0, inf)]], [[(0, inf), (0, inf)]]
    assert_diagrams_equal(*sides, problem=problem)
    with pytest.raises(AssertionError):
        assert_diagrams_equal(*sides)


def test_cases_are_picked_by_pattern_and_named():
    assert [each.id for each in suite_cases("quick", "n*")] == ["network", "neighbours"]


def test_a_benchmark_returns_the_diagrams_and_records_what_ran(benchmark, case):
    (components,) = benchmark_case(benchmark, case, against="reference")
    assert len(components) == 9
    assert benchmark.group == "small"
    assert benchmark.extra_info.items() >= {"backend": "dory", "threads": 1}.items()


@pytest.mark.parametrize(
    ("backend", "message"), [(Forgetful(), "8 of 9 of dory"), (Mute(), "mute: compute returned")]
)
def test_a_wrong_answer_fails_its_benchmark(benchmark, case, backend, message):
    with pytest.raises(AssertionError, match=message):
        benchmark_case(benchmark, case, backend, against="dory")


def test_a_backend_that_declines_skips_the_test(case):
    with pytest.raises(pytest.skip.Exception, match="Z/2 only"):
        benchmark_case(None, case, "dory[field=3]")


def test_another_interpreter_is_refused_and_not_ignored(case):
    with pytest.raises(ValueError, match="in this interpreter"):
        benchmark_case(None, case, "dory[python=/bin/sh]")
