"""The order and number of repeats."""

import pytest
from support.stored_runs import case, row

from doryben.measure.rounds import next_round, outgrown, wants_more
from doryben.results.model import Settings, Status

DEFAULT = Settings(threads=(1,))


@pytest.mark.parametrize(("seconds", "repeats"), [(0.1, 5), (3, 4), (5, 2), (60, 1)])
def test_a_row_repeats_five_times_or_until_it_has_used_ten_seconds(seconds, repeats):
    assert wants_more(row("a", *[seconds] * (repeats - 1)), DEFAULT)
    assert not wants_more(row("a", *[seconds] * repeats), DEFAULT)


def test_a_fixed_count_ignores_the_time():
    settings = Settings(threads=(1,), repeat=7)
    assert wants_more(row("a", *[60] * 6), settings)
    assert not wants_more(row("a", *[60] * 7), settings)


@pytest.mark.parametrize(
    ("counts", "order"),
    [
        ((0, 0, 0), [0, 1, 2]),
        ((1, 1, 1), [1, 2, 0]),
        ((2, 2, 2), [2, 0, 1]),
        ((1, 2, 1), [2, 0]),
        ((5, 5, 5), []),
    ],
)
def test_each_round_starts_one_row_later_and_a_cut_one_goes_on(counts, order):
    assert next_round([row("a", *[0.1] * count) for count in counts], DEFAULT) == order


def test_a_failed_row_leaves_the_rounds():
    rows = [row("a", 0.1), row("b", status=Status.CRASHED), row("c", 0.1)]
    assert next_round(rows, DEFAULT) == [2, 0]


@pytest.mark.parametrize(
    ("earlier", "family", "edges", "skipped"),
    [
        (row("a", status=Status.TIMEOUT), "f", 10, True),
        (row("a", status=Status.OUT_OF_MEMORY), "f", 10, True),
        (row("a", status=Status.CRASHED), "f", 10, False),
        (row("a", status=Status.TIMEOUT, lost=True), "f", 10, False),
        (row("b", status=Status.TIMEOUT), "f", 10, False),
        (row("a", status=Status.TIMEOUT, threads=2), "f", 10, False),
        (row("a", status=Status.TIMEOUT), "other", 10, False),
        (row("a", status=Status.TIMEOUT), "f", 1000, False),
    ],
)
def test_only_its_own_limit_on_a_smaller_case_spares_a_row(earlier, family, edges, skipped):
    before = case("before", earlier, scaling_family=family, edges=edges)
    assert bool(outgrown(row("a"), case("now", scaling_family="f", edges=100), [before])) == skipped
