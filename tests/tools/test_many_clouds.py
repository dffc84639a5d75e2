"""The comparison of `persistence_many` with its peers, on a few clouds."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("gudhi")


def test_each_tool_gets_a_row_and_the_same_diagrams(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["", "--clouds", "3", "--points", "20", "--repeat", "1"])
    runpy.run_path(str(Path(__file__).parents[2] / "tools/many_clouds.py"), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()[4:]
    assert len(rows) == 9
    assert all(float(row.split("|")[5]) < 1e-6 for row in rows)
