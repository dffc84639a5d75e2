"""The gate's promises, on the recorded samples and not on the clock."""

import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

FOLDER = Path(__file__).parents[2] / "tools/calibration"
TOOL = runpy.run_path(str(FOLDER / "calibrate.py"))
ROUNDS = TOOL["by_load"](FOLDER / "samples.csv")


def failing(trials, pairs):
    return TOOL["failures"](trials, TOOL[pairs]) / (2 * len(trials))


@pytest.mark.parametrize(("load", "repeats"), [("idle", 12), ("one core busy", 24)])
def test_the_documented_repeats_give_few_false_alarms_and_catch_a_slowdown(load, repeats):
    rounds = ROUNDS[load]
    for trials in TOOL["stretches"](rounds, repeats, 1), TOOL["drawn"](rounds, repeats, 1, 300):
        trials = list(trials)
        assert failing(trials, "SAME") <= 1 / 50
        assert failing(trials, "SLOWER") >= 19 / 20


def test_many_rows_on_an_overloaded_machine_still_give_few_false_alarms():
    assert failing(list(TOOL["drawn"](ROUNDS["more"], 8, 6, 150)), "SAME") <= 1 / 50


def test_a_new_recording_can_be_judged(tmp_path):
    file = tmp_path / "samples.csv"
    file.write_text("".join((FOLDER / "samples.csv").read_text().splitlines(keepends=True)[:3]))
    recorded = CliRunner().invoke(
        TOOL["main"], ["record", str(file), "--rounds=1", "--busy-cores=1"]
    )
    assert recorded.exit_code == 0
    assert sum(map(len, TOOL["by_load"](file).values())) == 3
    judged = CliRunner().invoke(TOOL["main"], ["judge", str(file), "--repeats=2", "--draws=5"])
    assert " of 10 |" in judged.output
