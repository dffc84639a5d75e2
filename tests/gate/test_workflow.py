"""The commands of the documented GitHub Actions workflow, on a toy pull request, offline."""

import os
import re
import runpy
import subprocess
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.running import write_suite

yaml = pytest.importorskip("yaml", reason="needs the extra `test`")
PAGE = Path(__file__).parents[2] / "docs/gating.md"

PYPROJECT = """
[build-system]
requires = []
build-backend = "wheels"
backend-path = ["."]
"""
WHEELS = """
import pathlib, zipfile

def write(folder, name, files, entry_points=""):
    info, file = f"{name}-1.dist-info", f"{name}-1-py3-none-any.whl"
    files |= {
        f"{info}/METADATA": f"Metadata-Version: 2.1\\nName: {name}\\nVersion: 1\\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n",
        f"{info}/RECORD": "",
        f"{info}/entry_points.txt": entry_points,
    }
    with zipfile.ZipFile(pathlib.Path(folder, file), "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
    return file

def build_wheel(folder, *_, **__):
    return write(folder, "tool", {"tool.py": pathlib.Path("tool.py").read_text()})
"""
PLUGIN = """
import doryben, tool

class Mine(doryben.Backend):
    version = f"{tool.MEGABYTES} MB"

    def compute(self, problem, threads):
        ballast = b"x" * (tool.MEGABYTES * 1_000_000)
        return [[(0, float("inf"))]]
"""


def check_out(folder, megabytes):
    files = {
        "pyproject.toml": PYPROJECT,
        "wheels.py": WHEELS,
        "tool.py": f"MEGABYTES = {megabytes}",
        "bench/mine.py": PLUGIN,
        "bench/requirements.txt": "harness",
    }
    (folder / "bench").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    write_suite(folder / "bench/suite.toml", {"tiny": 1})


def runner(folder):
    """The job's environment. Its packages are small wheels that lead to the installed ones."""
    write, ours = runpy.run_path(folder / "new/wheels.py")["write"], sysconfig.get_path("purelib")
    for name in "numpy", "scipy":
        write(folder, name, {f"{name}.pth": ours})
    write(folder, "harness", {}, "[console_scripts]\ndoryben = doryben.cli.main:main")
    venv.create(folder / "job", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(folder / "job")}))
    (packages / "ours.pth").write_text(f"import site; site.addsitedir({ours!r})")
    return os.environ | {
        "PATH": f"{folder / 'job/bin'}{os.pathsep}{os.environ['PATH']}",
        "PIP_NO_INDEX": "1",
        "PIP_NO_CACHE_DIR": "1",
        "PIP_FIND_LINKS": str(folder),
        "GITHUB_STEP_SUMMARY": str(folder / "summary.md"),
    }


@pytest.mark.skipif(not find_spec("pip"), reason="the workflow installs with pip")
def test_the_workflow_fails_a_pull_request_that_takes_more_memory(tmp_path):
    job = yaml.safe_load(re.search(r"```yaml\n(.*?)```", PAGE.read_text(), re.S)[1])["jobs"]["gate"]
    for step in job["steps"]:
        if step.get("uses", "").startswith("actions/checkout"):
            is_base = "base.sha" in step["with"].get("ref", "")
            check_out(tmp_path / step["with"]["path"], 10 if is_base else 30)
    variables = job["env"] | {"REPEATS": "4"}  # Memory is steady enough for so few.
    options = {"cwd": tmp_path, "env": runner(tmp_path) | variables, "text": True}
    *preparations, gate = (
        subprocess.run(["bash", "-ec", step["run"]], capture_output=True, **options)
        for step in job["steps"]
        if "run" in step
    )
    assert [done.stderr for done in preparations if done.returncode] == []
    assert gate.returncode == 3
    assert re.search("regressed.* MB → .*memory", gate.stdout)
    assert re.search("version 30 MB .* against version 10 MB", gate.stdout)
    assert gate.stdout in (tmp_path / "summary.md").read_text()
    assert ElementTree.parse(tmp_path / "gate.xml").getroot().get("failures") == "1"
