"""The progress of a run on standard error: a live bar on a terminal, plain lines elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console
from rich.table import Column

from doryben.cli.common import tell
from doryben.report.escaping import one_line
from doryben.runner.progress import Progress


@contextmanager
def showing_progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield _Lines()
        return
    activity = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    with rich.progress.Progress(
        rich.progress.BarColumn(bar_width=20),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False, table_column=activity),
        console=console,
        transient=True,
        expand=True,
        refresh_per_second=1,  # drawing takes time from the backend that is being measured
    ) as bar:
        yield _Bar(bar)


class _Lines:
    def tell(self, line: str) -> None:
        tell(one_line(line))

    def show(self, activity: str, share: float | None) -> None:
        """A log needs only the steps that have finished."""


class _Bar:
    def __init__(self, bar: rich.progress.Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("", total=None)

    def tell(self, line: str) -> None:
        self._bar.console.out(one_line(line), highlight=False)

    def show(self, activity: str, share: float | None) -> None:
        # Short of the total, at which the clock would stop.
        total = None if share is None else 1.0001
        self._bar.update(
            self._task, description=one_line(activity), total=total, completed=share, refresh=True
        )
