"""Measure the reports under reports/ again. Run it on an idle machine, with the peers installed.

    python tools/renew_reports.py [NAME]... --release ITS/bin/python

A report is the output of `doryben run`. Where the suite has targets, the table of `doryben gate`
follows it. The runs themselves stay under reports/runs/, which git ignores.
"""

import shlex
import subprocess
import sys
import time
from pathlib import Path

import click

from doryben.results.store import open_run
from doryben.support.atomic import write_text

REPORTS = Path(__file__).resolve().parents[1] / "reports"
GENERAL_PEERS = (
    "ripser,gudhi[collapse=false],gudhi[collapse=true],gudhi[float32=true],"
    "giotto-ph[collapse=false],holos[collapse=false],redzed"
)
ARGUMENTS = {
    "clouds": f"--suite clouds --backends dory,RELEASE,geoph,quitefastmst,{GENERAL_PEERS}",
    "varied": "--suite varied --backends dory,gudhi,giotto-ph,holos,redzed --threads 2 --repeat 1 "
    "--timeout 6",
    "peers": "--suite peers --threads 2 --repeat 1 --timeout 12",
    "ripser": "--suite ripser --repeat 1",
    "fields": "--suite fields --repeat 1",
    "cycles": "--suite cycles",
    "genome": "--suite genome --backends dory,RELEASE --threads 2 --repeat 1",
    "eirene": "--suite peers --backends dory,eirene --threads 1 --repeat 1 --timeout 45",
    "ablation": "--suite ablation --repeat 3 --timeout 30",
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(ARGUMENTS)))
@click.option("--release", required=True, help="A Python that has the first release of doryben.")
def main(names: tuple[str, ...], release: str) -> None:
    for name in names or ARGUMENTS:
        folder = REPORTS / "runs" / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
        words = shlex.split(ARGUMENTS[name])
        arguments = [word.replace("RELEASE", f"dory[python={release}]") for word in words]
        text = output_of("run", *arguments, "--out", str(folder))
        if any(case.budgets for case in open_run(folder).run.cases):
            text += "\n#" + output_of("gate", str(folder))
        write_text(REPORTS / f"{name}.md", text)


def output_of(*arguments: str) -> str:
    """A peer's fault or a missed target belongs in the report. Only a refusal, 2, is an error."""
    command = [sys.executable, "-m", "doryben", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode not in (0, 1, 3, 4):
        sys.exit(done.returncode)
    return done.stdout


if __name__ == "__main__":
    main()
