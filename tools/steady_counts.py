"""Check that a gate on instructions is steady on a busy machine, and sees 5% more work.

    python tools/steady_counts.py [--gates 20] [--busy CORES] [--threads 2]

The workload is 20 calls of the threaded engine, and the slower code makes 21. Each gate compares
two fresh runs of one repeat at `--max-slowdown 2%`. Exits 1 if any gate is wrong.
"""

import io
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

import click

import doryben
from doryben.cli.main import main
from doryben.results.store import open_run

CALLS = 20
SUITE = "[[case]]\nname = 'cube'\ngenerator = 'cube'\nsize = {size}\nmax_dim = 2\n"


class Workload(doryben.Backend):
    """The number of calls comes from the environment, so that both versions have one label."""

    uses_threads = True

    def prepare(self, problem, threads):
        from doryben import engine

        self.solve, self.calls = engine.solve, int(os.environ["WORKLOAD_CALLS"])

    def compute(self, problem, threads):
        for _ in range(self.calls):
            found = self.solve(problem, threads=threads)
        return found.diagrams


def quietly(*arguments: object) -> int:
    with redirect_stdout(io.TextIOWrapper(io.BytesIO())), redirect_stderr(io.StringIO()) as said:
        code = main([str(argument) for argument in arguments])
    if code not in (0, 3):
        raise click.ClickException(said.getvalue())
    return code


@click.command(help=__doc__)
@click.option("--gates", default=20, help="Of each kind.")
@click.option("--busy", default=os.cpu_count(), help="Processes that spin meanwhile.")
@click.option("--threads", default=2)
@click.option("--size", default=200, help="Points of the cloud.")
def command(gates: int, busy: int, threads: int, size: int) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "suite.toml").write_text(SUITE.format(size=size))
        for _ in range(busy):
            spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.enter_context(spinner)
            stack.callback(spinner.kill)

        def run(name: str, calls: int) -> tuple[Path, int]:
            os.environ["WORKLOAD_CALLS"] = str(calls)
            what = f"--suite={folder / 'suite.toml'}", f"--backends={__file__}:Workload"
            how = "--count-instructions", "--repeat=1", f"--threads={threads}"
            quietly("run", *what, *how, "--out", folder / name)
            return folder / name, open_run(folder / name).run.rows[0].instructions.count

        changes = {"unchanged": [], "5% more work": []}
        passed = dict.fromkeys(changes, 0)
        baseline, before = run("first", CALLS)
        for number in range(gates):
            same, more = run(f"same-{number}", CALLS), run(f"more-{number}", CALLS + 1)
            for kind, (path, count) in zip(changes, (same, more), strict=True):
                flags = "--baseline", baseline, "--on=instructions", "--max-slowdown=2%"
                passed[kind] += quietly("gate", path, *flags) == 0
                changes[kind].append(count / before - 1)
            baseline, before = same
            click.echo(f"{before:,} and {more[1]:,}; load {os.getloadavg()[0]:.1f}", err=True)
    for kind, found in changes.items():
        spread = f"{min(found):+.2%} to {max(found):+.2%}"
        click.echo(f"{kind}: {passed[kind]} of {gates} gates passed; changes from {spread}")
    sys.exit(list(passed.values()) != [gates, 0])


if __name__ == "__main__":
    command()
