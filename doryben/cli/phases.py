"""The progress of one long step, on standard error. A short step shows nothing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from doryben.cli.common import tell

QUIET_SECONDS = 2.0
LINE_SECONDS = 10.0
"""Between two plain lines of one phase, where standard error is no terminal."""

_TICK_SECONDS = 0.2


@contextmanager
def showing_phases(step: str) -> Iterator[Callable[[str, float], None]]:
    """Yields the function that is told the phase and the share of it that is done."""
    display = _Display(step)
    # A thread keeps the clock going for work that tells nothing, such as another tool's.
    thread = threading.Thread(target=display.run, daemon=True)
    thread.start()
    try:
        yield display.update
    finally:
        display.finished.set()
        thread.join()


class _Display:
    def __init__(self, step: str) -> None:
        self.finished = threading.Event()
        self._step = step
        self._start = time.monotonic()
        self._state: tuple[str, float | None] = (step, None)

    def update(self, phase: str, share: float) -> None:
        self._state = (f"{self._step} {phase}", share)

    def run(self) -> None:
        if not self.finished.wait(QUIET_SECONDS):
            (self._show_bar if sys.stderr.isatty() else self._print_lines)()

    def _text(self) -> str:
        phase, share = self._state
        done = "" if share is None else f": {share:.0%}"
        return f"{phase}{done}, {time.monotonic() - self._start:.0f} s"

    def _print_lines(self) -> None:
        phase, due = "", 0.0
        while not self.finished.is_set():
            if phase != self._state[0] or time.monotonic() >= due:
                phase, due = self._state[0], time.monotonic() + LINE_SECONDS
                tell(self._text())
            self.finished.wait(_TICK_SECONDS)

    def _show_bar(self) -> None:
        import rich.progress
        from rich.console import Console

        console = Console(stderr=True)
        columns = rich.progress.BarColumn(), "{task.description}"
        with rich.progress.Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(self._text(), total=None)
            while not self.finished.wait(_TICK_SECONDS):
                share = self._state[1]
                total = None if share is None else 1
                bar.update(task, description=self._text(), completed=share, total=total)
