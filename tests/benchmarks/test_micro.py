"""Micro-benchmarks. They run once as plain tests; `pytest --benchmark-enable` times them."""

from pathlib import Path

import numpy as np
import pytest

import doryben
from doryben.testing import assert_diagrams_equal, benchmark_case, suite_cases


@pytest.mark.parametrize("backend", ["dory-sparse", "dory-ns"])
@pytest.mark.parametrize("case", suite_cases(Path(__file__).with_name("micro.toml")))
def test_engine(benchmark, case, backend):
    benchmark_case(benchmark, case, backend, against="gudhi")


def test_a_call_on_a_tiny_input(benchmark):
    diagrams = benchmark(doryben.persistence, [[0, 0], [1, 0], [1, 1], [0, 1]])
    assert_diagrams_equal(diagrams, [[(0, 1)] * 3 + [(0, np.inf)], [(1, 2**0.5)]])


def test_comparing_rounded_diagrams(benchmark):
    bars = np.random.default_rng(0).random((50_000, 2)).cumsum(axis=1)
    benchmark(assert_diagrams_equal, [bars], [bars.astype(np.float32)], precision="float32")
