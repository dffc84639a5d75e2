"""`doryben compute`: its output and its flags."""

import gzip
import io
import threading

import numpy as np
import pandas as pd
import pytest
from support.saved_forms import CLOUD, EDGES, LABELLED, MATRIX_FORMS, lines

import doryben
from doryben.cli import phases


@pytest.fixture(autouse=True)
def cloud(tmp_path):
    (tmp_path / "cloud.csv").write_text(lines(CLOUD))


def rows_of(output):
    header, *rows = output.splitlines()
    assert header == "dim,birth,death"
    return [[float(cell) for cell in row.split(",")] for row in rows]


def expected_rows(**options):
    diagrams = doryben.persistence(CLOUD, **options)
    return [[dim, *bar] for dim, bars in enumerate(diagrams) for bar in bars.tolist()]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--max-dim 0", {"max_dim": 0}),
        ("--max-dim 2 --threshold 1.9 --threads 2", {"max_dim": 2, "threshold": 1.9}),
        ("--metric cityblock", {"metric": "cityblock"}),
        ("--backend dory-ns[reduction=row]", {}),
    ],
)
def test_lengths_read_back_exactly(flags, options, cli):
    result = cli("compute", "cloud.csv", *flags.split())
    assert rows_of(result.stdout) == expected_rows(**options)
    assert (result.returncode, result.stderr) == (0, "cloud.csv: 14 points in 3 dimensions\n")


def test_another_backend(cli):
    result = cli("compute", "cloud.csv", "--backend", "reference")
    np.testing.assert_allclose(rows_of(result.stdout), expected_rows(), rtol=1e-14)


def test_backend_that_crashes(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, doryben\n"
        "class Mine(doryben.Backend):\n"
        "    def compute(self, problem, threads): os._exit(9)\n"
    )
    result = cli("compute", "cloud.csv", "--backend", "./mine.py:Mine")
    assert (result.returncode, result.stdout) == (4, "")
    assert "mine crashed" in result.stderr


def test_standard_input(program):
    result = program("compute", "-", input=gzip.compress(lines(CLOUD).encode()), text=False)
    assert rows_of(result.stdout.decode()) == expected_rows()
    assert result.stderr.startswith(b"standard input: 14 points")


def test_out(cli, tmp_path):
    assert cli("compute", "cloud.csv", "--out", "bars.csv").stdout == ""
    assert rows_of((tmp_path / "bars.csv").read_text()) == expected_rows()


@pytest.mark.parametrize("form", ["commas", "labelled", "edges with names", "edges from 1"])
def test_simplices_are_named_as_in_the_file(form, cli, tmp_path):
    MATRIX_FORMS[form](tmp_path / "input")
    table = pd.read_csv(io.StringIO(cli("compute", "input", "--simplices").stdout))
    names = {"commas": range(14), "edges from 1": range(1, 15)}.get(form, LABELLED.index)
    length = {frozenset((names[i], names[j])): d for i, j, d in EDGES}
    assert set(table["dim"]) == {0, 1}
    for end, without in (("birth", 0), ("death", np.inf)):
        for value, *ends in table[[end, f"{end}_from", f"{end}_to"]].itertuples(index=False):
            assert value == (without if pd.isna(ends).all() else length[frozenset(ends)])


def test_labels_start_no_formula(cli, tmp_path):
    (tmp_path / "input").write_text('name,x\n=1+1,0\n"a,b",2\n')
    output = cli("compute", "input", "--simplices").stdout
    assert output.splitlines()[1] == '0,0.0,2.0,,,\'=1+1,"a,b"'


def test_plot(cli, tmp_path):
    result = cli("compute", "cloud.csv", "--plot", "diagram.svg")
    assert rows_of(result.stdout) == expected_rows()
    cli("compute", "cloud.csv", "--plot", "barcode.svg", "--plot-kind", "barcode")
    diagram, barcode = ((tmp_path / f"{kind}.svg").read_text() for kind in ("diagram", "barcode"))
    assert "H0: 14 bars" in diagram and ">cloud.csv<" in diagram and ">death<" in diagram
    assert ">cloud.csv<" in barcode and ">death<" not in barcode


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--max-dim -1", "dimension"),
        ("--threshold -1", "negative"),
        ("--threads 0", "threads"),
        ("--backend dorry", "dory"),
        ("--backend dory,gudhi", "one backend"),
        ("--backend gudhi --simplices", "gives no edges"),
        ("--out cloud.csv", "would overwrite FILE"),
        ("--out absent/bars.csv", "no folder"),
        ("--plot bars.gif", ".png, .svg or .pdf"),
        ("--plot-kind barcode", "needs --plot"),
    ],
)
def test_bad_flag(flags, cause, cli):
    result = cli("compute", "cloud.csv", *flags.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_long_work_shows_its_phase(monkeypatch):
    shown = threading.Event()

    class Watcher(io.StringIO):
        def flush(self):
            if "computing h1: 25%" in self.getvalue():
                shown.set()

    monkeypatch.setattr(phases, "QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", Watcher())
    with phases.showing_phases("computing") as progress:
        progress("h1", 0.25)
        assert shown.wait(60)
