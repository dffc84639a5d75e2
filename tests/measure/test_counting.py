"""`--count-instructions`, against backends whose work is known."""

import shutil

import pytest
from support.running import csv_rows, write_suite
from support.unruly import spelled

from doryben.measure.counting import find_valgrind
from doryben.results.store import open_run

needs_valgrind = pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")

PLUGIN = """
import os, subprocess, doryben

LOOP = "i=0; while [ $i -lt 1000 ]; do i=$((i+1)); done"

def spin():
    for number in range(50_000):
        number + 1

class Busy(doryben.Backend):
    def __init__(self, spread=False):
        self.spread = spread

    def prepare(self, problem, threads):
        spin()
        subprocess.run(["sh", "-c", LOOP])
        script = f"echo; read go; {LOOP}; echo; read stop"
        self.helper = subprocess.Popen(["sh", "-c", script], stdin=-1, stdout=-1, bufsize=0)
        self.helper.stdout.readline()

    def compute(self, problem, threads):
        spin()
        if not self.spread:
            subprocess.run(["sh", "-c", LOOP])
        elif child := os.fork():
            os.waitpid(child, 0)
            self.helper.stdin.write(b"\\n")
            self.helper.stdout.readline()
            subprocess.run(["sh", "-c", LOOP])
        else:
            spin()
            os._exit(0)
        return [[(0, float("inf"))]]

class Shy(doryben.Backend):
    def compute(self, problem, threads):
        if "valgrind" in os.environ.get("LD_PRELOAD", ""):
            raise RuntimeError("not under valgrind")
        return [[(0, float("inf"))]]
"""


@pytest.fixture
def flags(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return "run", "--suite", write_suite(tmp_path / "s.toml", {"a": 1}), "--repeat=1", "--out=a"


@needs_valgrind
def test_a_count_is_of_compute_alone_in_every_process_once(cli, tmp_path, flags):
    """`spread` repeats the Python loop in a fork, and the shell's loop in a standing helper."""
    assert cli(*flags, "--backends=./mine.py:Busy,./mine.py:Busy[spread=true]").returncode == 0
    timed = open_run(tmp_path / "a").run.rows

    done = cli("run", "--out=a", "--resume", "--count-instructions")

    assert done.returncode == 0, done.stderr
    assert done.stderr.index("2 rows will take about") < done.stderr.index(" instructions\n")
    once, twice = rows = open_run(tmp_path / "a").run.rows
    assert [row.samples for row in rows] == [row.samples for row in timed]
    assert twice.instructions.count / once.instructions.count == pytest.approx(2, rel=0.1)
    assert (once.instructions.valgrind, once.instructions.code_path) == find_valgrind()
    assert csv_rows(cli, "a")[0]["instructions"] == str(once.instructions.count)


@needs_valgrind
def test_a_failed_count_keeps_the_times_and_says_why(cli, tmp_path, flags):
    done = cli(*flags, f"--backends=./mine.py:Shy,{spelled('Declines')}", "--count-instructions")
    shy, declined = open_run(tmp_path / "a").run.rows
    assert done.returncode == 4 and "not under valgrind" in done.stderr
    assert shy.status == "ok" and shy.instructions is None and "RuntimeError" in shy.uncounted
    assert declined.status == "skipped" and not declined.uncounted


def test_without_valgrind_nothing_is_measured(cli, tmp_path, flags, monkeypatch):
    find_valgrind.cache_clear()
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli(*flags, "--backends=./mine.py:Shy", "--count-instructions")
    assert done.returncode == 2 and "apt install valgrind" in done.stderr
    assert not (tmp_path / "a").exists()


def test_a_valgrind_that_cannot_start_is_named_before_anything_is_measured(
    cli, tmp_path, flags, monkeypatch
):
    find_valgrind.cache_clear()
    for name in "valgrind", "vgdb":
        (tmp_path / name).write_text("#!/bin/sh\necho 'failed to start tool' >&2; exit 1\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli(*flags, "--backends=./mine.py:Shy", "--count-instructions")
    assert done.returncode == 2 and "does not work here: failed to start tool" in done.stderr
