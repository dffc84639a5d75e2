"""The gate of the engine, on its committed baseline and on altered copies of it."""

import runpy
from pathlib import Path

import pytest
from msgspec.structs import replace

from doryben.catalogue.suites import load_suite
from doryben.results.store import open_run

FOLDER = Path(__file__).parents[2] / "tools/engine_gate"
TOOL = runpy.run_path(str(FOLDER / "gate.py"))
BASELINE = open_run(TOOL["BASELINE"]).run


def with_counts(factor, **fields):
    def changed(row):
        count = row.instructions
        return replace(
            row, instructions=count and replace(count, count=round(count.count * factor), **fields)
        )

    cases = (replace(case, rows=tuple(map(changed, case.rows))) for case in BASELINE.cases)
    return replace(BASELINE, cases=tuple(cases))


def test_the_baseline_has_a_count_for_each_case_of_the_suite():
    counted = [case.name for case in BASELINE.cases if any(row.instructions for row in case.rows)]
    assert counted == [case.name for case in load_suite(FOLDER / "suite.toml").cases]


@pytest.mark.parametrize(
    ("run", "passes"),
    [
        (with_counts(1.01), True),
        (with_counts(1.03), False),
        (with_counts(1.03, code_path="another"), True),
        (replace(with_counts(1.03), label="another compiler"), True),
    ],
)
def test_more_work_fails_only_where_counts_compare(run, passes, capsys):
    assert TOOL["passes"](run, BASELINE) == passes
    assert "| large-cloud " in capsys.readouterr().out
