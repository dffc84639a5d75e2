import sys

import pytest

from doryben.backends.registry import load, parse_backends
from doryben.errors import InputError

PLUGIN = """
import doryben

print("a plugin may print as it loads")

class Mine(doryben.Backend):
    def __init__(self, depth=1, note=""):
        self.depth, self.note = depth, note

    def compute(self, problem, threads):
        return []

class Unfinished(doryben.Backend):
    pass

class Stranger:
    pass
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "broken.py").write_text("raise SystemExit(3)")
    return tmp_path


def test_options_have_one_spelling_and_the_harness_keeps_its_own():
    text = f" ripser , gudhi[ field=11, collapse=True, python={sys.executable} ]"
    ripser, gudhi = parse_backends(text)
    assert (ripser.label, ripser.field, ripser.python) == ("ripser", None, None)
    assert gudhi.label == f"gudhi[collapse=True,field=11,python={sys.executable}]"
    assert (gudhi.options, gudhi.field) == ({"collapse": True}, 11)
    assert parse_backends(gudhi.label) == [gudhi]


def test_a_file_s_class_gets_typed_options(folder, capsys):
    (spec,) = parse_backends("./mine.py:Mine[depth=3,note='a, [b]']", folder=folder)
    backend = load(spec)
    assert (backend.depth, backend.note) == (3, "a, [b]")
    assert spec.name == "mine[depth=3,note='a, [b]']"
    assert capsys.readouterr().out == ""


def test_two_classes_of_one_name_are_told_apart(folder):
    (folder / "other.py").write_text(PLUGIN)
    specs = parse_backends("mine.py:Mine,other.py:Mine", folder=folder)
    assert [spec.name for spec in specs] == ["mine.py:Mine", "other.py:Mine"]
    assert [spec.family for spec in specs] == ["mine", "mine"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no backend is named"),
        ("ripsr", "Did you mean 'ripser'"),
        ("ripser,ripser", "listed twice"),
        ("gudhi[field=4]", "prime"),
        ("gudhi[field=two]", "prime"),
        ("gudhi[float32=1]", "true or false"),
        ("dory[cycles=-1]", "a number of bars"),
        ("dory[cocycles=some]", "a number of bars"),
        ("gudhi[field=3,field=5]", "given twice"),
        ("gudhi[colapse=true]", "Did you mean 'collapse'"),
        ("gudhi[collapse=perhaps]", "true, false or auto"),
        ("ripser[collapse=true]", "unknown option 'collapse'"),
        ("gudhi[field=3", "cannot read the backend"),
        ("gudhi[field]", "write option=value"),
        ("gudhi[python=./nowhere]", "is not a program"),
        ("absent.py:Mine", "there is no file"),
        ("mine.py", "name the class too"),
        ("mine.py:Mien", "Did you mean 'Mine'"),
        ("mine.py:Stranger", "subclass of doryben.Backend"),
        ("mine.py:Unfinished", "needs a method compute"),
        ("mine.py:Mine[deep=2]", "Did you mean 'depth'"),
        ("broken.py:Mine", "raised SystemExit"),
    ],
)
def test_a_bad_spelling_names_its_cause(text, message, folder):
    with pytest.raises(InputError, match=message):
        parse_backends(text, folder=folder)


def test_an_installed_package_joins_by_its_entry_point(folder, monkeypatch, cli):
    (folder / "packaged.py").write_text(PLUGIN)
    record = folder / "packaged-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: packaged\nVersion: 1.0\n")
    points = "[doryben.backends]\npackaged = packaged:Mine\nfaulty = broken:Mine\n"
    (record / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(folder)

    assert load(parse_backends("packaged[depth=2]")[0]).depth == 2
    listing = cli("list", "backends")
    rows = {line.split()[0]: line for line in listing.stdout.splitlines()}
    assert listing.returncode == 0
    assert rows["packaged"].endswith("available") and "depth, note" in rows["packaged"]
    assert "broken: importing broken raised SystemExit" in rows["faulty"]
    assert "collapse, float32, field" in rows["gudhi"]


def test_copies_of_a_plugin_in_two_folders_do_not_outvote_a_peer(cli, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "mine.py").write_text(PLUGIN.replace("[]", "[[(0, float('inf'))]]"))
    (tmp_path / "two.csv").write_text("0,0\n3,4\n1,7\n")
    backends = "a/mine.py:Mine,b/mine.py:Mine,reference"
    done = cli("run", "two.csv", "--max-dim", 0, "--repeat", 1, "--backends", backends)
    assert done.returncode == 1
    assert "Neither is in the minority" in done.stdout
