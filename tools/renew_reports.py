"""Measure the reports under reports/ again. Run it on an idle machine, with the peers installed.

    python tools/renew_reports.py [NAME]... [--render-only]

Each report NAME.md is rendered from the slim run in the folder NAME beside it. The whole runs, with
their diagrams, stay under reports/runs/, which git ignores.
"""

import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from doryben.report import render
from doryben.report.plots import plots
from doryben.report.style import save_figure
from doryben.results.store import open_run
from doryben.runner.slimming import slim_copy
from doryben.support.atomic import write_text

ROOT = Path(__file__).resolve().parents[1]
REPORTS = ROOT / "reports"
RANKED, RANKING_PAGE = "peers", ROOT / "docs/ranking.md"
RANKING_TABLE = re.compile(r"(?<=<!-- ranking -->\n).*(?=<!-- end -->)", re.DOTALL)


@dataclass(frozen=True)
class Recipe:
    run: str
    check: str = ""
    """The arguments of `doryben check`, for the rows that no peer finishes."""


# The four tools that lead the report peers. Edge collapse does not pay on clouds up to H1.
FAST_PEERS = "gudhi[float32=true],giotto-ph,holos,redzed"
WITHOUT_COLLAPSE, WITH_COLLAPSE = (
    f"gudhi[collapse={on},float32=true],giotto-ph[collapse={on}],holos[collapse={on}]"
    for on in ("false", "true")
)
CLOUDS = (
    "circle-100000,torus-100000,gaussian-100000,cube-100000*,square-*,cells-*,lorenz-100000,"
    "delay-750,delay-100000,clusters-100000,h0-*,distance-*,*-3000,awkward-*-1500,digits,embeddings"
)
RECIPES = {
    "paper": Recipe(
        "--suite paper --backends dory,dory-sparse,dory-ns,ripser,gudhi,gudhi[float32=true]"
    ),
    "peers": Recipe("--suite peers --timeout 10 --threads 2", "--budget 20"),
    "clouds": Recipe(
        f"--suite clouds --cases {CLOUDS} --backends dory,geoph,quitefastmst,{FAST_PEERS}",
        "--budget 20",
    ),
    "voids": Recipe("--suite clouds --cases h2-* --backends dory", "--budget 30"),
    # gudhi is the only one whose index can hold the larger two, and collapse slows it there.
    "genome": Recipe(
        f"--suite genome --backends dory,{WITHOUT_COLLAPSE} --threads 2", "--budget 60"
    ),
    "varied": Recipe(
        f"--suite varied --backends dory,geoph,redzed,{WITHOUT_COLLAPSE},{WITH_COLLAPSE}"
        " --threads 2 --repeat 1 --timeout 6",
        "--budget 10",
    ),
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([*RECIPES]))
@click.option("--render-only", is_flag=True, help="Measure nothing, and keep the committed runs.")
def main(names: tuple[str, ...], render_only: bool) -> None:
    # All are measured before any is published, so that each run is labelled with a clean commit.
    measured = {name: None if render_only else measure(name) for name in names or RECIPES}
    for name, folder in measured.items():
        if folder:
            publish(folder, name)
        write_text(REPORTS / f"{name}.md", render([open_run(REPORTS / name)]))
        if name == RANKED:
            write_ranking()


def measure(name: str) -> Path:
    folder = REPORTS / "runs" / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    recipe = RECIPES[name]
    doryben("run", *recipe.run.split(), "--no-stand-ins", "--out", str(folder))
    if recipe.check:
        doryben("check", str(folder), *recipe.check.split())
    return folder


def doryben(*arguments: str) -> None:
    """A peer's fault belongs in the report, so the exit codes 1 and 4 are no errors."""
    command = [sys.executable, "-m", "doryben", *arguments]
    code = subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode
    if code not in (0, 1, 4):
        sys.exit(code)


def publish(folder: Path, name: str) -> None:
    with TemporaryDirectory(dir=REPORTS) as scratch:
        slim = slim_copy(open_run(folder), Path(scratch, name)).folder
        (slim / "report.md").unlink()
        if (REPORTS / name).exists():
            shutil.move(REPORTS / name, Path(scratch, "earlier"))
        slim.rename(REPORTS / name)


def write_ranking() -> None:
    runs = [open_run(REPORTS / RANKED)]
    table = render(runs, section="ranking")
    write_text(RANKING_PAGE, RANKING_TABLE.sub(lambda _: table, RANKING_PAGE.read_text()))
    figure = next(plot.figure for plot in plots(runs) if plot.name == "solved")
    save_figure(figure, ROOT / "docs/pictures/solved.png")


if __name__ == "__main__":
    main()
