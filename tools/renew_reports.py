"""Measure the reports under reports/ again. Run it on an idle machine, with the peers installed.

    python tools/renew_reports.py [NAME]... --release ITS/bin/python

Most reports are the output of `doryben run`. Where the suite has targets, the table of
`doryben gate` follows. The runs themselves stay under reports/runs/, which git ignores.
"""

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
    "release": "--suite release --backends dory,RELEASE",
    "varied": "--suite varied --backends dory,gudhi,giotto-ph,holos,redzed --threads 2 --repeat 1 "
    "--timeout 6",
    "peers": "--suite peers --threads 2 --repeat 1 --timeout 12",
    "ripser": "--suite ripser --repeat 1",
    "fields": "--suite fields --repeat 1",
    "cycles": "--suite cycles",
    "eirene": "--suite peers --backends dory,eirene --threads 1 --repeat 1 --timeout 400",
}
SCRIPTS = {
    "many-clouds": ("Many small clouds", "many_clouds.py --repeat 1"),
    "loop-lengths": ("The lengths of the loops", "loop_lengths.py"),
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([*ARGUMENTS, *SCRIPTS]))
@click.option("--release", required=True, help="A Python that has the first release of doryben.")
def main(names: tuple[str, ...], release: str) -> None:
    for name in names or [*ARGUMENTS, *SCRIPTS]:
        text = script_report(name) if name in SCRIPTS else run_report(name, release)
        write_text(REPORTS / f"{name}.md", text)


def script_report(name: str) -> str:
    title, command = SCRIPTS[name]
    script, *arguments = command.split()
    path = Path(__file__).with_name(script)
    return f"# {title}\n\n" + subprocess.check_output([sys.executable, path, *arguments], text=True)


def run_report(name: str, release: str) -> str:
    folder = REPORTS / "runs" / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    words = ARGUMENTS[name].split()
    arguments = [word.replace("RELEASE", f"dory[python={release}]") for word in words]
    text = output_of("run", *arguments, "--out", str(folder))
    if any(case.budgets for case in open_run(folder).run.cases):
        text += "\n#" + output_of("gate", str(folder))
    return text


def output_of(*arguments: str) -> str:
    """A peer's fault or a missed target belongs in the report. Only a refusal, 2, is an error."""
    command = [sys.executable, "-m", "doryben", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode not in (0, 1, 3, 4):
        sys.exit(done.returncode)
    return done.stdout


if __name__ == "__main__":
    main()
