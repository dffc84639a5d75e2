"""Users' names, read back from each format by a parser or compiler of that format."""

import csv
import io
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from support.stored_runs import AWKWARD_NAMES, case, named_run, row, run, store

from doryben.report import SUFFIXES, render
from doryben.report.escaping import markdown_text

NAMES = (*AWKWARD_NAMES, "_lead", "$x^2$", "[1]*", r"\input{x}", "a--b&#~")
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def markdown_texts(source):
    """The text of each cell or paragraph, with anything but bold type shown as markup."""
    return [
        "".join(
            child.content if child.type == "text" else f"<{child.type}>"
            for child in token.children
            if not child.type.startswith("strong")
        )
        for token in MARKDOWN.parse(source)
        if token.type == "inline"
    ]


def svg_texts(file):
    return {text.text for text in ElementTree.parse(file).iterfind(".//{*}text")}


@given(st.text("ab1 _*|`~<>&#;[]():!\\-+=.$", min_size=1, max_size=12).map(str.strip).filter(bool))
def test_any_text_survives_markdown(text):
    escaped = markdown_text(text)
    assert markdown_texts(escaped) == [text]
    assert markdown_texts(f"| {escaped} | x |\n| - | - |") == [text, "x"]
    assert "<strong>" not in MARKDOWN.render(escaped)


def test_the_awkward_cases_run_and_write_nothing_outside_the_folder(cli, tmp_path):
    (tmp_path / "square.csv").write_text("0,0\n1,0\n1,1\n0,1\n")
    cases = (f"[[case]]\nname = '{name}'\nfile = 'square.csv'\n" for name in AWKWARD_NAMES)
    (tmp_path / "suite.toml").write_text("".join(cases))
    out = tmp_path / "x/y/z/run"
    options = ("--backends", "reference", "--repeat", 1, "--out", out)
    done = cli("run", "--suite", "suite.toml", *options)
    assert done.returncode == 0, done.stderr
    assert set(AWKWARD_NAMES) <= set(markdown_texts((out / "report.md").read_text()))

    done = cli("report", out, "--format", "csv", "--plots", out / "plots", "--plot-format", "svg")
    shown = [line["case"] for line in csv.DictReader(io.StringIO(done.stdout))]
    assert shown == [name.replace("=1+1", "'=1+1") for name in AWKWARD_NAMES]
    assert set(AWKWARD_NAMES) <= svg_texts(out / "plots/time.svg")
    for name, file in zip(AWKWARD_NAMES, sorted(out.glob("plots/diagram-*")), strict=True):
        assert name in svg_texts(file)
    outside = {file.name for file in tmp_path.rglob("*") if out not in file.parents}
    assert outside == {"square.csv", "suite.toml", "x", "y", "z", "run"}


def test_names_of_backends_and_families_show_in_plots(cli, tmp_path):
    names = ("$x^2$", "_lead", r"\frac$", "基因")
    store(tmp_path / "a", named_run(*names))
    assert cli("report", "a", "--plots", "p", "--plot-format", "svg").returncode == 0
    for plot in ("time", "threads-1-tool"):
        assert set(names) <= svg_texts(tmp_path / f"p/{plot}.svg")
    assert "$x^2$" in svg_texts(tmp_path / "p/growth-1-x-2.svg")


def test_no_cell_of_a_csv_starts_a_formula(tmp_path):
    stored = store(tmp_path / "=run", named_run("=a", "+b", "-c", "@d", "\t=e", "f\r=g"))
    lines = list(csv.reader(io.StringIO(render([stored], "csv"), newline="")))
    assert len(lines) == 19
    assert not [cell for line in lines for cell in line if cell.startswith(tuple("=+-@\t\r"))]


@pytest.mark.parametrize("report_format", SUFFIXES)
def test_a_run_without_figures_renders(tmp_path, report_format):
    empty, instant = run(partial=True), run(case("c", row("a", 0, added=0), row("b", 0, added=0)))
    runs = [store(tmp_path / "a", empty), store(tmp_path / "b", instant)]
    for chosen in (runs[:1], runs[1:], runs):
        assert "nan" not in render(chosen, report_format).lower().split()


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext: apt install texlive-latex-recommended poppler-utils",
)
def test_latex_compiles_and_loses_no_row(tmp_path):
    many = [case(f"case{number}x", row("tool", 1)) for number in range(90)]
    content = run(*named_run(*NAMES, "Zürich λ 基").cases, *many)
    source = render([store(tmp_path / "a", content)], "latex")
    assert r"\toprule" in source and r"\cmidrule(lr){2-3}" in source
    (tmp_path / "a.tex").write_text(source)
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0 and "Overfull" not in log, log
    text = subprocess.check_output(["pdftotext", "-raw", tmp_path / "a.pdf", "-"], text=True)
    text = "".join(text.split())
    assert all(name in text for name in (*NAMES, "[U+57FA]"))
    assert text.count("case89x") == source.count("case89x")
