"""`doryben.load_run`."""

import math
from pathlib import Path

import pytest
from support.stored_runs import case, eventful_run, row, run, store

import doryben
from doryben.results.model import Verdict

SAMPLE = Path(__file__).parents[1] / "data/run-v1"


def test_samples_have_a_line_for_each_repeat(tmp_path):
    store(tmp_path, run(case("c", row("a", 1, 2, 6, details={"h1_s": 0.5}), row("b", 4))))
    loaded = doryben.load_run(str(tmp_path))
    assert loaded.samples[["backend", "repeat", "wall_s"]].to_numpy().tolist() == [
        ["a", 0, 1],
        ["a", 1, 2],
        ["a", 2, 6],
        ["b", 0, 4],
    ]
    assert loaded.samples["details.h1_s"].count() == 3
    assert loaded.summary.wall_s.tolist() == [2, 4]


def test_the_summary_keeps_failures(tmp_path):
    store(tmp_path, eventful_run())
    summary = doryben.load_run(tmp_path).summary
    assert summary[summary.wall_s.isna()].status.tolist() == ["timeout"]
    assert summary.model.sum() == 12


def test_a_run_without_samples_has_the_columns(tmp_path):
    store(tmp_path, run())
    loaded = doryben.load_run(tmp_path)
    assert loaded.samples.wall_s.empty and loaded.summary.wall_s.empty


def test_diagrams_are_those_that_agree_unless_a_backend_is_named():
    loaded = doryben.load_run(SAMPLE)
    assert loaded.diagrams("square")[1].tolist() == [[1, math.sqrt(2)]]
    assert loaded.diagrams("square", "wrong")[1].tolist() == [[1, 1.5]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"case": "round"}, "no case 'round', only: square"),
        ({"case": "square", "backend": "x"}, "no backend 'x', only: "),
        ({"case": "square", "threads": 9}, "threads=9"),
        ({"case": "square", "repeat": 9}, "no 9"),
        ({"case": "cycle", "backend": "frail"}, "timeout"),
    ],
)
def test_what_is_not_there_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        doryben.load_run(SAMPLE).diagrams(**arguments)


def test_disputed_diagrams_are_not_passed_off_as_right(tmp_path):
    store(tmp_path, run(case("c", row("a", 1, verdict=Verdict.DISAGREE))))
    with pytest.raises(ValueError, match="disputed: name a backend"):
        doryben.load_run(tmp_path).diagrams("c")
