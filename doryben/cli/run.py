"""`doryben run`: measure, verify, store and report."""

import signal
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


@click.command("run", short_help="Measure and verify backends on a suite or on your own files.")
@click.argument("files", metavar="[FILE...]", nargs=-1)
@click.option("--suite", metavar="NAME|FILE", help="A built-in suite or a file.  [default: quick]")
@click.option("--cases", metavar="LIST", multiple=True, help="Names or patterns: 'o3,torus*'.")
@click.option(
    "--backends",
    metavar="LIST",
    help="The tools to measure.  [default: the suite's, or dory,ripser,gudhi]",
)
@click.option("--max-dim", type=int, help="The highest dimension.  [default: the case's, or 1]")
@click.option("--threshold", type=float, help="The longest edge.  [default: the case's, or none]")
@click.option(
    "--threads",
    metavar="LIST",
    callback=parsed(_thread_counts),
    help="Thread counts.  [default: 1 and the cores, at most 4]",
)
@click.option(
    "--repeat",
    type=_COUNT,
    metavar="N",
    help="Samples of each backend on each case.  [default: up to 5, or 10 s]",
)
@click.option(
    "--timeout",
    "timeout_s",
    metavar="TIME",
    callback=parsed(parse_seconds),
    help="For each repeat: 120 (seconds), 10min.  [default: the suite's, or 600]",
)
@click.option(
    "--memory-limit",
    "memory_limit_bytes",
    metavar="SIZE",
    callback=parsed(parse_size),
    help="On resident memory: 8GB.  [default: 80% of what is available]",
)
@click.option("--no-stand-ins", is_flag=True, help="Make a missing data set an error.")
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
    """Measure backends on a suite or on your own files; verify, store and report.

    The report goes to standard output. Exits 1 when diagrams disagree, and 4 when a backend
    crashed or nothing was measured.

    \b
    Examples:
      doryben run --suite paper --backends dory,ripser,gudhi
      doryben run cloud.csv --max-dim 2 --threshold 0.5 --backends 'dory,./mine.py:Mine'
      doryben run --suite my.toml --threads 1,2 --repeat 5 --out runs/a
      doryben run --out runs/a --resume
    """
    from doryben.cli.run_progress import showing_progress
    from doryben.results.model import Request
    from doryben.results.store import REPORT
    from doryben.runner.running import carry_out

    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the run to go on with")
    reading = {name: value for name, value in vars(read_options).items() if value is not None}
    request = Request(
        **flags, threads=threads or (), stand_ins=not no_stand_ins, reading=reading or None
    )
    with _termination_as_interrupt(), showing_progress() as progress:
        stored = carry_out(request, out, resume=resume, progress=progress)
    print_result((stored.folder / REPORT).read_text(encoding="utf-8"))
    return _exit_code(stored.run)


def _exit_code(run: "Run") -> ExitCode:
    rows = [row for case in run.cases for row in case.rows]
    if any(row.verdict == "disagree" for row in rows):
        return ExitCode.DISAGREEMENT
    if any(row.status == "crashed" or row.lost for row in rows):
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
