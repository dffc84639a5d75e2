"""`doryben run`: measure, verify, store and report."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from doryben.cli.common import ExitCode, parsed, print_result
from doryben.cli.input_options import input_options
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.support.units import parse_job_seconds, parse_seconds, parse_size

if TYPE_CHECKING:
    from doryben.results.model import Run

_COUNT = click.IntRange(min=1)


def _thread_counts(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(count) for count in text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not a list of counts: write it like 1,2,4") from None


class _RunCommand(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """The names are looked up only when help is asked for."""
        from doryben.backends.discovery import installed_backends
        from doryben.catalogue.suites import built_in_suites

        with formatter.section("Backends (`doryben list backends` says which are installed)"):
            formatter.write_text(f"{', '.join(sorted(installed_backends()))}, or FILE.py:Class")
        with formatter.section("Suites (`doryben list suites` describes them)"):
            formatter.write_text(f"{', '.join(sorted(built_in_suites()))}, or FILE.toml")


@click.command(
    "run",
    cls=_RunCommand,
    short_help="Measure and verify backends on a suite or on your own files.",
)
@click.argument("files", metavar="[FILE...]", nargs=-1)
@click.option("--suite", metavar="NAME|FILE", help="A built-in suite or a file.  [default: quick]")
@click.option(
    "--cases",
    metavar="LIST",
    multiple=True,
    help="The suite's cases to run, by name or pattern: 'o3,torus*'.",
)
@click.option(
    "--backends",
    metavar="LIST",
    help="The tools to measure.  [default: the suite's, or dory,ripser,gudhi]",
)
@click.option("--max-dim", type=int, help="The highest dimension.  [default: the case's, or 1]")
@click.option("--threshold", type=float, help="The longest edge.  [default: the case's, or none]")
@click.option(
    "--field",
    type=int,
    metavar="P",
    help="The prime of the coefficients.  [default: the case's, or 2]",
)
@click.option(
    "--threads",
    metavar="LIST",
    callback=parsed(_thread_counts),
    help="Thread counts, as in 1,2,4.  [default: both 1 and all cores, up to 4]",
)
@click.option(
    "--repeat",
    type=_COUNT,
    metavar="N",
    help="How often to measure each backend on each case.  "
    "[default: 5 times, or fewer once they have taken 10 s]",
)
@click.option(
    "--timeout",
    "timeout_s",
    metavar="TIME",
    callback=parsed(parse_seconds),
    help="The time limit of one repeat: 120 (seconds), 10min.  [default: the suite's, or 600]",
)
@click.option(
    "--memory-limit",
    "memory_limit_bytes",
    metavar="SIZE",
    callback=parsed(parse_size),
    help="The most memory that a backend may hold: 8GB.  [default: 80% of what is available]",
)
@click.option(
    "--count-instructions",
    is_flag=True,
    help="Also count instructions, under valgrind. That is about 100 times slower.",
)
@click.option(
    "--label", metavar="TEXT", help="A name for the run.  [default: this folder's git commit]"
)
@click.option(
    "--no-stand-ins",
    is_flag=True,
    help="Stop at a missing data set, rather than generate a stand-in.",
)
@click.option(
    "--out",
    type=Path,
    metavar="FOLDER",
    help="Where to store the run.  [default: a new folder under reports/runs/]",
)
@click.option("--resume", is_flag=True, help="Measure only what the run in --out lacks.")
@click.option(
    "--executor", type=click.Choice(["local", "slurm"]), help="Where to measure.  [default: local]"
)
@click.option("--partition", metavar="NAME", help="Slurm: the partition.")
@click.option("--account", metavar="NAME", help="Slurm: the account.")
@click.option(
    "--time",
    "job_seconds",
    metavar="TIME",
    callback=parsed(parse_job_seconds),
    help="Slurm: the limit of each job: 90 (minutes), 2h, 1:30:00.  [default: from --timeout]",
)
@click.option(
    "--parallel-jobs", type=_COUNT, metavar="N", help="Slurm: jobs at once.  [default: 8]"
)
@input_options
def command(
    out: Path | None,
    resume: bool,
    no_stand_ins: bool,
    threads: tuple[int, ...] | None,
    read_options: ReadOptions,
    **flags: Any,
) -> ExitCode:
    """Measure backends on a suite or on your own files, and compare their diagrams.

    The run is stored in a folder. A terminal gets a summary, and a pipe or a file gets the whole
    report. The exit code is 1 when diagrams disagree, and 4 when a backend crashed or a result is
    missing.

    \b
    Examples:
      doryben run --suite paper --backends dory,ripser,gudhi
      doryben run cloud.csv --max-dim 2 --threshold 0.5 --backends 'dory,./mine.py:Mine'
      doryben run cloud.csv --max-dim 4 --field 3 --backends ripser,gudhi
      doryben run --suite my.toml --threads 1,2 --repeat 5 --out runs/a
      doryben run --out runs/a --resume
    """
    from doryben.cli.terminal import print_summary, showing_progress
    from doryben.results.model import Request
    from doryben.results.store import REPORT
    from doryben.runner.running import make_run

    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the run to go on with")
    reading = {name: value for name, value in vars(read_options).items() if value is not None}
    request = Request(
        **flags, threads=threads or (), stand_ins=not no_stand_ins, reading=reading or None
    )
    with _termination_as_interrupt(), showing_progress() as progress:
        stored = make_run(request, out, resume=resume, progress=progress)
    if sys.stdout.isatty():
        print_summary(stored)
    else:
        print_result((stored.folder / REPORT).read_text(encoding="utf-8"))
    return _exit_code(stored.run)


def _exit_code(run: "Run") -> ExitCode:
    rows = run.rows
    if any(row.verdict == "disagree" for row in rows):
        return ExitCode.DISAGREEMENT
    if run.partial or any(row.status == "crashed" or row.uncounted for row in rows):
        return ExitCode.NO_RESULT
    return ExitCode.OK if any(row.status == "ok" for row in rows) else ExitCode.NO_RESULT


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """CI services cancel with SIGTERM, which should leave as tidy a run as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
