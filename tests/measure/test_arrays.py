"""Problems and diagrams on their way to and from a worker."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_matrix

from doryben.measure.worker import arrays
from doryben.problem import Problem


@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from([0, 1, 2, math.inf])), max_size=12))
def test_an_answer_is_sorted_and_loses_its_empty_bars(spans):
    bars = [(birth, birth + length) for birth, length in spans]
    (stored,) = arrays.checked_diagrams([bars], max_dim=0)
    assert stored.shape[1] == 2
    assert list(map(tuple, stored)) == sorted(bar for bar in bars if bar[0] < bar[1])


def test_disorder_is_seen_between_two_chunks():
    bars = np.c_[np.arange(2.0**17), np.full(2**17, np.inf)]
    (stored,) = arrays.checked_diagrams([np.roll(bars, 2**16, axis=0)], max_dim=0)
    assert np.array_equal(stored, bars)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned NoneType"),
        ([[], []], "length 2"),
        ([[["a", "b"]]], "not an array of numbers"),
        ([[(0, math.nan)]], r"the bar \(0.0, nan\)"),
        ([[(0, -1)]], "inf for never"),
    ],
)
def test_a_malformed_answer_is_named(answer, message):
    with pytest.raises(arrays.BadAnswer, match=message):
        arrays.checked_diagrams(answer, max_dim=0)


def test_millions_of_bars_are_checked_and_stored_without_a_copy(tmp_path):
    bars = np.arange(4e6).reshape(-1, 2)
    tracemalloc.start()
    (checked,) = arrays.checked_diagrams([bars], max_dim=0)
    digest = arrays.save_diagram(checked, tmp_path, durable=False)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < bars.nbytes / 10
    assert np.array_equal(np.load(tmp_path / f"{digest}.npy"), bars)


@pytest.mark.parametrize("entries", [([0.0, 2.5], ([0, 1], [1, 3])), ([], ([], []))])
@pytest.mark.parametrize("mapped", [False, True])
def test_a_sparse_problem_keeps_its_stored_zeros_and_lone_vertices(tmp_path, entries, mapped):
    edges = coo_matrix(entries, shape=(6, 6), dtype=float)
    arrays.save_problem(Problem("sparse", edges, math.inf, 2), tmp_path, durable=False)
    back = arrays.load_problem(tmp_path, field=11, mapped=mapped)
    assert (back.vertices, back.threshold, back.max_dim, back.field) == (6, math.inf, 2, 11)
    assert (list(back.data.data), (list(back.data.row), list(back.data.col))) == entries
