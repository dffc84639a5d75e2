"""Programs as backends."""

import csv
import io
import json
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.spatial.distance import pdist, squareform
from support.backends import installed, solve

from doryben.backends.command import CommandFailed, convert, write_input
from doryben.backends.reference import textbook_diagrams
from doryben.backends.registry import load, parse_backends
from doryben.catalogue.suites import load_suite
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.formats.reader import read_problem
from doryben.problem import Problem

POINTS = np.random.default_rng(0).integers(0, 50, (12, 3)).astype(float)
CLOUD = Problem("points", POINTS)
GRAPH = Problem("sparse", coo_matrix(([1.0, 2.0, 0.0], ([0, 0, 1], [1, 3, 2])), shape=(6, 6)))
ANSWER = r"print('dim,birth,death\n0,0,inf\n1,1,2')"


def write_suite(folder, script, *words, **keys):
    (folder / "my tool; $x.py").write_text(script)
    arguments = [sys.executable, "-S", "my tool; $x.py", *(words or ["{input}"])]
    table = {"name": "tool", "arguments": arguments, "reads": "lower", "writes": "csv"}
    table |= {"precision": "float64"} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in table.items()]
    suite = folder / "suite.toml"
    suite.write_text("\n".join(["[[case]]\ngenerator = 'cube'\nsize = 1", "[[command]]", *lines]))
    return suite


def tool(folder, script, *arguments, **keys):
    return installed("tool", load_suite(write_suite(folder, script, *arguments, **keys)).commands)


@pytest.mark.parametrize("name", ["points", "dense", "lower", "upper", "sparse", "dipha", "binary"])
@pytest.mark.parametrize("problem", [CLOUD, replace(CLOUD, threshold=25.0), GRAPH])
def test_each_file_poses_the_same_problem(name, problem, tmp_path):
    if name == "points" and problem is GRAPH:
        problem = replace(CLOUD, threshold=0.0)
    converted = convert(problem, name)
    write_input(converted, tmp_path / "input")
    options = ReadOptions(name, first_vertex=0 if name == "sparse" else None)
    read = read_problem(tmp_path / "input", options, max_dim=1, threshold=converted.threshold)
    pairs = zip(textbook_diagrams(read.problem), textbook_diagrams(problem), strict=True)
    for found, known in pairs:
        assert found == pytest.approx(known, rel=1e-7 if name == "binary" else 1e-15)


def test_placeholders_are_filled_and_no_shell_splits_an_argument(tmp_path):
    script = f"import json, sys\njson.dump(sys.argv[1:], open('seen.json', 'w'))\n{ANSWER}"
    words = ["{input}", "-d{dimension}", "{threshold}", "{threads}", "{field}", "{{a b}} > $HOME"]
    backend = tool(tmp_path, script, *words, reads="points")
    diagrams = solve(backend, replace(CLOUD, threshold=0.1, max_dim=2, field=3), threads=2)
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert seen[1:] == ["-d2", "0.1", "2", "3", "{a b} > $HOME"]
    assert [bars.tolist() for bars in diagrams] == [[[0, math.inf]], [[1, 2]], []]
    assert backend.uses_threads


@pytest.mark.parametrize(
    ("writes", "text"),
    [
        ("csv", "0,0,inf\n1,1,2\n"),
        ("gudhi", "2  1 1 2\n2  0 0 inf\n"),
        (
            "ripser",
            "persistence intervals in dim 0:\n [0, )\npersistence intervals in dim 1:\n [1,2)",
        ),
    ],
)
def test_diagrams_are_read_from_the_output_file(writes, text, tmp_path):
    script = f"import sys\nprint('chatter')\nopen(sys.argv[2], 'w').write({text!r})"
    diagrams = solve(tool(tmp_path, script, "{input}", "{output}", writes=writes), CLOUD)
    assert [bars.tolist() for bars in diagrams] == [[[0, math.inf]], [[1, 2]]]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("raise SystemExit(3)", "exited with code 3"),
        ("import os\nos.kill(os.getpid(), 9)", "ended by a signal"),
        ("", "wrote nothing to standard output"),
        ("print('0.5 1.5')", "no dimensions"),
    ],
)
def test_a_program_that_fails_gives_no_diagram(script, message, tmp_path):
    with pytest.raises(CommandFailed, match=message):
        solve(tool(tmp_path, script), CLOUD)


def test_what_a_program_cannot_be_asked_is_skipped(tmp_path):
    matrix = Problem("dense", squareform(pdist(POINTS)))
    assert "{threshold}" in tool(tmp_path, ANSWER).skip(replace(CLOUD, threshold=1.0))
    assert "{threshold}" in tool(tmp_path, ANSWER).skip(GRAPH)
    assert "reads points" in tool(tmp_path, ANSWER, reads="points").skip(matrix)


def test_a_missing_program_says_how_to_get_it(tmp_path):
    suite = write_suite(tmp_path, "", arguments=["./absent", "{input}"], install="make absent")
    backend = load(parse_backends("tool", commands=load_suite(suite).commands)[0])
    missing = f"there is no program {tmp_path / 'absent'}; make absent"
    assert backend.skip(CLOUD) == f"not installed: {missing}"


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        (["{inptu}"], {}, "Did you mean 'input'"),
        (["{input.name}"], {}, "unknown placeholder"),
        (["{input"], {}, "lone brace"),
        (["-v"], {}, "no argument holds {input}"),
        ([], {"reads": "lowr"}, "Did you mean 'lower'"),
        ([], {"writes": "xml"}, "unknown format 'xml'"),
        ([], {"precision": "double"}, "unknown precision"),
        ([], {"name": "a,b"}, "letters, digits"),
    ],
)
def test_a_bad_command_names_its_cause(arguments, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_suite(write_suite(tmp_path, "", *arguments, **keys))


def rows_of(cli, run):
    return list(csv.DictReader(io.StringIO(cli("report", run, "--format", "csv").stdout)))


def test_the_figures_cover_the_whole_process_tree(tmp_path, cli):
    child = "import time; held = b'x' * 200_000_000; time.sleep(0.2)"
    script = f"import subprocess, sys\nsubprocess.run([sys.executable, '-S', '-c', {child!r}])"
    suite = write_suite(tmp_path, script + "\nprint('0,0,inf')")
    ran = cli("run", "--suite", suite, "--backends", "tool,reference", "--repeat", 1, "--out", "a")
    assert ran.returncode == 0, ran.stderr
    row = rows_of(cli, "a")[0]
    assert row["verdict"] == "agree"
    assert 200e6 < float(row["added_rss_bytes"]) < 260e6
    assert float(row["wall_s"]) >= 0.2
    assert "reading" in (tmp_path / "a/report.md").read_text()


def test_ripser_s_program_agrees_on_the_quick_suite(cli):
    installed("ripser-cpp")
    backends = ["--backends", "ripser-cpp,dory", "--threads", 1]
    ran = cli("run", "--suite", "ripser-cpp", *backends, "--repeat", 1, "--out", "a")
    assert ran.returncode == 0, ran.stderr
    rows = rows_of(cli, "a")
    assert {row["case"] for row in rows} == {case.name for case in load_suite("quick").cases}
    assert {(row["status"], row["verdict"]) for row in rows} == {("ok", "agree")}
