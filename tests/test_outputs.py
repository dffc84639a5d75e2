"""No command replaces or deletes a file that doryben did not write. `hic` has its own tests."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support.stored_runs import case, row, run, store

from doryben.errors import InputError
from doryben.support.outputs import OutputFolder

NO_BARS = """
import doryben

class Mine(doryben.Backend):
    def skip(self, problem):
        return None if problem.vertices < 3 else "too many"

    def compute(self, problem, threads):
        return [[]] * (problem.max_dim + 1)
"""


def write(folder, text, *names):
    with OutputFolder(folder, "test", lambda _: ()).renewed() as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(text)


def contents(folder):
    return {file.name: file.read_text() for file in folder.rglob("[!.]*") if file.is_file()}


def test_renewal_removes_only_its_own_unedited_files(tmp_path):
    write(tmp_path, "old", "a", "sub/b", "edited")
    for name in "edited", "mine":
        (tmp_path / name).write_text("mine")
    write(tmp_path, "new", "a")
    assert contents(tmp_path) == {"a": "new", "edited": "mine", "mine": "mine"}
    assert not (tmp_path / "sub").exists()


@pytest.mark.parametrize("change", [lambda b: b.write_text("mine"), lambda b: b.symlink_to("a")])
def test_one_file_of_the_users_keeps_all_as_they_are(change, tmp_path):
    write(tmp_path, "old", "a", "b")
    (tmp_path / "b").unlink()
    change(tmp_path / "b")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="b would be replaced"):
        write(tmp_path, "new", "a", "b")
    assert contents(tmp_path) == before


def test_a_renewal_that_was_cut_short_can_be_repeated(tmp_path, monkeypatch):
    write(tmp_path, "old", "a", "b")
    move = Path.replace
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            Path, "replace", lambda old, new: 1 / 0 if old.name == "b" else move(old, new)
        )
        write(tmp_path, "cut", "a", "b")
    assert contents(tmp_path) == {"a": "cut", "b": "old"}
    write(tmp_path, "new", "a", "b")
    assert contents(tmp_path) == {"a": "new", "b": "new"}


@pytest.fixture
def plot(cli, tmp_path):
    store(tmp_path / "run", run(case("c", row("tool", 1))))
    shutil.rmtree(tmp_path / "run/diagrams")
    return lambda *flags: cli("report", "run", "--plots", "plots", *flags)


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_the_users_own_plot_is_kept(suffix, plot, tmp_path):
    (tmp_path / "plots").mkdir()
    Figure().savefig(mine := tmp_path / f"plots/time.{suffix}", dpi=200)
    before = mine.read_bytes()
    done = plot("--plot-format", suffix)
    assert (done.returncode, "another --plots" in done.stderr) == (2, True)
    assert (list(mine.parent.iterdir()), mine.read_bytes()) == ([mine], before)


def test_the_plots_of_the_first_release_are_renewed(plot, tmp_path):
    old = Path(__file__).parent / "data/plots-v1"
    shutil.copytree(old, tmp_path / "plots")
    assert plot("--plot-format=svg").returncode == plot().returncode == 0
    for file in old.iterdir():
        assert (tmp_path / "plots" / file.name).read_bytes() != file.read_bytes()


def test_a_bug_report_goes_beside_a_folder_that_holds_the_users_work(cli, tmp_path):
    def folders_after_a_hunt():
        cli("verify", "--backends", "./mine.py:Mine", "--examples", 0, "--out", "found")
        return sorted((tmp_path / "found").iterdir())

    (tmp_path / "mine.py").write_text(NO_BARS)
    (first,) = folders_after_a_hunt()
    (first / ".doryben-verify.json").unlink()  # as the first release left it
    assert folders_after_a_hunt() == [first]
    (first / "reproduce.py").write_text("mine")
    assert folders_after_a_hunt() == [first, first.with_name(f"{first.name}-2")]
    assert (first / "reproduce.py").read_text() == "mine"
