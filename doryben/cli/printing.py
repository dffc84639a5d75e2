"""Printing that outlives its reader: a closed pipe must not change a command's exit code."""

import os
import sys
from contextlib import suppress


def print_result(text: str) -> None:
    """To standard output, in UTF-8 under every locale."""
    try:
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.flush()
    except BrokenPipeError:
        discard_output()


def discard_output() -> None:
    """After a closed pipe, on which Python's last flush would fail once more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def tell(line: str) -> None:
    """A notice, to standard error."""
    if sys.stderr is not None:  # Else `print` would put it among the results.
        with suppress(BrokenPipeError):
            print(line, file=sys.stderr, flush=True)
