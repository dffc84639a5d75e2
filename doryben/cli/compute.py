"""`doryben compute`: the diagrams of one file."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from doryben.cli.common import ExitCode, tell
from doryben.cli.input_options import input_options
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.support.atomic import replacing

if TYPE_CHECKING:
    from doryben.diagrams import Diagrams

_OUTPUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


@click.command("compute", short_help="Print the diagrams of one file, as CSV.")
@click.argument("file")
@click.option("--max-dim", default=1, show_default=True, help="The highest dimension: 0, 1 or 2.")
@click.option("--threshold", type=float, help="The longest edge to let in.  [default: none]")
@click.option("--simplices", is_flag=True, help="Add the edges that start and end each bar.")
@click.option("--backend", metavar="NAME", help="The tool to use.  [default: the Dory engine]")
@click.option("--threads", type=int, help="The number of threads.  [default: the cores, at most 4]")
@click.option("--out", type=_OUTPUT, default="-", help="Write the CSV to this file.")
@click.option("--plot", type=_OUTPUT, help="Draw the bars in a .png, .svg or .pdf file.")
@click.option(
    "--plot-kind",
    type=click.Choice(["diagram", "barcode"]),
    help="What --plot draws.  [default: diagram]",
)
@input_options
def command(
    file: str,
    max_dim: int,
    threshold: float | None,
    simplices: bool,
    backend: str | None,
    threads: int | None,
    out: Path,
    plot: Path | None,
    plot_kind: str | None,
    read_options: ReadOptions,
) -> ExitCode:
    """Print the diagrams of one file, as CSV with the header dim,birth,death.

    FILE holds points, a distance matrix, an edge list or a Hi-C map; - is standard input.

    \b
    Examples:
      doryben compute cloud.csv --max-dim 2 --threshold 0.5 --plot cloud.png
      doryben compute matrix.txt --kind dense --simplices --out bars.csv
    """
    from doryben.cli.phases import showing_phases
    from doryben.formats.decoding import name_of
    from doryben.formats.diagram_files import write_bars
    from doryben.formats.reader import read_problem
    from doryben.inputs import checked_threshold
    from doryben.report.escaping import csv_text, one_line
    from doryben.runner.compute import NoAnswer, choose_solver

    _check_outputs(file, out, plot, plot_kind)
    solver, name = choose_solver(backend, threads, simplices), name_of(file)
    longest = checked_threshold(threshold)
    with showing_phases("reading"):
        loaded = read_problem(file, read_options, max_dim=max_dim, threshold=longest)
    tell(one_line(f"{name}: {'; '.join(loaded.notes)}"))
    try:
        with showing_phases("computing") as progress:
            diagrams = solver(loaded, progress)
    except NoAnswer as failure:
        tell(f"error: {failure}")
        return ExitCode.NO_RESULT
    if plot:
        _draw(diagrams, plot, plot_kind, Path(name).name, longest)
    with _opened(out) as stream:
        write_bars(diagrams, stream, lambda label: csv_text(one_line(label)))
    return ExitCode.OK


def _check_outputs(file: str, out: Path, plot: Path | None, plot_kind: str | None) -> None:
    """Before the work, which may be long."""
    if plot_kind and not plot:
        raise InputError("--plot-kind needs --plot FILE")
    if plot:
        from doryben.report.style import check_plot_path

        check_plot_path(plot)
    taken = {Path(file).resolve(): "FILE"}
    for flag, path in (("--out", out), ("--plot", plot)):
        if path is None or str(path) == "-":
            continue
        if not path.parent.is_dir():
            raise InputError(f"{flag} {path}: there is no folder {path.parent}")
        other = taken.setdefault(path.resolve(), flag)
        if other != flag and (path.is_file() or not path.exists()):
            raise InputError(f"{flag} {path} would overwrite {other}: choose another name")


@contextmanager
def _opened(out: Path) -> Iterator[TextIO]:
    if str(out) == "-":
        yield sys.stdout
        return
    with replacing(out) as raw:
        text = io.TextIOWrapper(raw, encoding="utf-8", newline="")
        yield text
        text.detach()


def _draw(diagrams: "Diagrams", path: Path, kind: str | None, title: str, longest: float) -> None:
    from doryben.report.diagram_plots import plot_barcode, plot_diagram

    draw = plot_barcode if kind == "barcode" else plot_diagram
    draw(diagrams, path, title=title, threshold=longest)
