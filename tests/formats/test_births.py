"""Births from a diagonal, a column or a file."""

import numpy as np
import pytest

import doryben

# The signal 1, 3, 2, 4 on a path. Each case is a file, a file of births, and --births.
PATH = "0 1 0.5\n1 2 0.5\n2 3 0.5\n"
NAMED = "b,a,0.5\nb,c,0.5\nc,d,0.5\n"
SIGNALS = {
    "matrix": ("1,0,inf,inf\n0,3,0,inf\ninf,0,2,0\ninf,inf,0,4\n", "", "diagonal"),
    "lower triangle": ("1\n0,3\ninf,0,2\ninf,inf,0,4\n", "", "diagonal"),
    "upper triangle": ("1,0,inf,inf\n3,0,inf\n2,0\n4\n", "", "diagonal"),
    "loops": (PATH + "0 0 1\n1 1 3\n2 2 2\n3 3 4\n", "", "diagonal"),
    "named loops": (NAMED + "a,a,1\nb,b,3\nc,c,2\nd,d,4\n", "", "diagonal"),
    "named column": ("x,f,y\n0,1,0\n2.5,3,0\n5,2,0\n7.5,4,0\n", "", "f"),
    "numbered column": ("0,0,1\n2.5,0,3\n5,0,2\n7.5,0,4\n", "", "3"),
    "column of a matrix": ("0,1,9,9,1\n1,0,1,9,3\n9,1,0,1,2\n9,9,1,0,4\n", "", "5"),
    "file": (PATH, "1\n3\n2\n4\n", "births"),
    "file of one row": (PATH, "1 3 2 4\n", "births"),
    "file from pandas": (PATH, ",height\n0,1.0\n1,3.0\n2,2.0\n3,4.0\n", "births"),
    "file by number": (PATH, "3 4\n0 1\n1 3\n2 2\n", "births"),
    "file by name": (NAMED, "vertex,birth\nd,4\na,1\nc,2\nb,3\n", "births"),
    "file for labelled points": ("n,x\na,0\nb,2.5\nc,5\nd,7.5\n", "d,4\na,1\nc,2\nb,3\n", "births"),
}


@pytest.fixture
def compute(cli, tmp_path):
    def run(data, births, *flags):
        (tmp_path / "data").write_text(data)
        (tmp_path / "births").write_text(births)
        return cli("compute", "data", "--births", *flags)

    return run


@pytest.mark.parametrize("form", SIGNALS)
def test_the_signal_has_its_two_bars(form, compute):
    assert compute(*SIGNALS[form]).stdout == "dim,birth,death\n0,1.0,inf\n0,2.0,3.0\n"


def test_births_lengths_and_the_threshold_may_be_negative(compute):
    done = compute("-3,-1,5\n-1,-2,5\n5,5,0\n", "", "diagonal", "--threshold", "-0.5")
    assert done.stdout == "dim,birth,death\n0,-3.0,inf\n0,-2.0,-1.0\n"


@pytest.mark.parametrize(
    ("data", "births"), [(PATH, "1\n3\n2\n4\n7\n"), (NAMED, "a,1\ne,7\nb,3\nc,2\nd,4\n")]
)
def test_a_file_of_births_adds_the_vertices_with_no_edge(data, births, compute):
    assert compute(data, births, "births", "--simplices").stdout.endswith("0,7.0,inf,,,,\n")


@pytest.mark.parametrize(
    ("data", "births", "flag", "cause"),
    [
        (PATH, "1\n3\n2\n", "births", "births holds 3 births, but data has 4 vertices"),
        (PATH, "1\n3\nnan\n4\n", "births", "births, line 3, column 1: a birth must be a finite"),
        (PATH, "1.5,2\n3,4\n5,6\n7,8\n", "births", "2 columns of numbers"),
        (NAMED, "1\n3\n2\n4\n", "births", "must name the vertex of each birth"),
        (NAMED, "a,1\nb,3\nc,2\n", "births", "no birth for 'd'"),
        (PATH, "0 1\n1 3\n2 2\n3 4\n0 5\n", "births", "names a vertex twice"),
        ("x,f\n0.5,1\n1.5,\n2,2\n", "", "f", "line 3, column 2: a birth must be a finite"),
        ("x,height\n0.5,1\n1.5,2\n", "", "hieght", "no such file. Did you mean 'height'"),
        ("1\n2,3\n4,5,6\n", "", "absent.txt", "absent.txt is no file"),
        ("from,to,d,f\n0,1,0.5,1\n1,2,0.5,2\n", "", "f", "a birth for each vertex"),
        ("x,y\n0.5,1\n1.5,2\n3,4\n5,7\n", "", "diagonal", "no diagonal"),
    ],
)
def test_bad_births_name_the_cause(data, births, flag, cause, compute):
    done = compute(data, births, flag)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_diagonal_that_is_not_zero_names_the_flag(cli, tmp_path):
    (tmp_path / "data").write_text(SIGNALS["matrix"][0])
    assert "--births diagonal" in cli("compute", "data").stderr


def test_load_run_and_suites_take_births(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/data").write_text(PATH)
    np.save(tmp_path / "in/f.npy", [1, 3, 2, 4])
    (tmp_path / "in/suite.toml").write_text('[[case]]\nfile = "data"\nbirths = "f.npy"\n')
    loaded = doryben.load("in/data", births=tmp_path / "in/f.npy")
    assert doryben.persistence(loaded)[0].tolist() == [[1, np.inf], [2, 3]]
    for out, source in ("a", ["in/data", "--births=in/f.npy"]), ("b", ["--suite=in/suite.toml"]):
        cli("run", *source, "--backends=dory", "--threads=1", "--repeat=1", "--out", out)
        assert doryben.load_run(out).diagrams("data")[0].tolist() == [[1, np.inf], [2, 3]]
