"""`python=`: what is measured is what the other interpreter holds."""

import hashlib
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest
from support.running import csv_rows, write_cloud
from support.unruly import spelled

import doryben
from doryben import _engine
from doryben.results.store import open_run

PLUGIN = """
import doryben, tool

class Mine(doryben.Backend):
    version = tool.VERSION

    def compute(self, problem, threads):
        return [[(0, float("inf"))]]

    def details(self):
        return {"tool": tool.__file__}
"""


def environment(folder, libraries=True):
    """An interpreter and its packages' folder. It sees our libraries, but has no doryben."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
    for entry in Path(np.__file__).parents[1].iterdir() if libraries else ():
        if entry.name.startswith(("numpy", "psutil", "scipy")):
            (packages / entry.name).symlink_to(entry)
    python = folder / "bin/python"
    assert subprocess.run([python, "-I", "-c", "import doryben"], capture_output=True).returncode
    return python, packages


@pytest.fixture
def run(cli, tmp_path):
    def run(backends):
        file = write_cloud(tmp_path / "cloud.csv")
        done = cli(
            "run",
            file,
            "--max-dim=0",
            "--repeat=1",
            "--threads=1",
            "--backends",
            backends,
            "--out=a",
        )
        return done, open_run(tmp_path / "a").run

    return run


def test_a_plugin_measures_the_other_interpreters_version(run, cli, tmp_path, monkeypatch):
    python, packages = environment(tmp_path / "old")
    (packages / "tool.py").write_text("VERSION = '1.0'")
    (tmp_path / "new").mkdir()
    (tmp_path / "new/tool.py").write_text("VERSION = '2.0'")
    monkeypatch.syspath_prepend(tmp_path / "new")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "new"))
    (tmp_path / "mine.py").write_text(PLUGIN)

    done, stored = run(f"./mine.py:Mine,./mine.py:Mine[python={python}]")

    assert done.returncode == 0, done.stderr
    assert [backend.version for backend in stored.backends] == ["2.0", "1.0"]
    loaded = [row.samples[0].details["tool"] for row in stored.cases[0].rows]
    assert loaded == [str(tmp_path / "new/tool.py"), str(packages / "tool.py")]
    rows = csv_rows(cli, "a")
    assert [row["backend"] for row in rows] == ["mine", f"mine[python={python}]"]
    assert {row["verdict"] for row in rows} == {"unverified"}


def test_the_engine_comes_from_the_other_doryben(run, tmp_path, monkeypatch):
    python, packages = environment(tmp_path / "old")
    ours = Path(doryben.__file__).parent
    shutil.copytree(ours, packages / "doryben", ignore=shutil.ignore_patterns("__pycache__"))
    old_engine = Path(shutil.copy(_engine.__file__, packages / "doryben"))
    with (packages / "doryben/__init__.py").open("a") as source:
        source.write("\n__version__ = 'old'\n")
    monkeypatch.setenv("PYTHONPATH", str(ours.parent))

    done, stored = run(f"dory,dory[python={python}]")

    assert done.returncode == 0
    assert [(backend.version, backend.file) for backend in stored.backends] == [
        (doryben.__version__, _engine.__file__),
        ("old", str(old_engine)),
    ]
    assert stored.backends[1].sha256 == hashlib.sha256(old_engine.read_bytes()).hexdigest()
    assert all(row.samples[0].details["h0_s"] >= 0 for row in stored.cases[0].rows)


def test_an_interpreter_without_doryben_is_lent_adapters_but_never_the_engine(run, tmp_path):
    python, _ = environment(tmp_path / "bare")
    backends = f"reference[python={python}],{spelled('Prim', python=python)},dory[python={python}]"

    done, stored = run(backends)

    reference, prim, *dory = stored.cases[0].rows
    assert done.returncode == 0
    assert (reference.verdict, prim.verdict) == ("agree", "agree")
    assert dory and all(row.status == "skipped" and "lacks doryben" in row.reason for row in dory)


def test_an_interpreter_without_numpy_says_so(run, tmp_path):
    python, _ = environment(tmp_path / "empty", libraries=False)
    done, stored = run(f"reference[python={python}]")
    assert done.returncode == 4
    assert "lacks numpy" in stored.cases[0].rows[0].reason
