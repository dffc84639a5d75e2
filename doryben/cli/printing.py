"""Printing that outlives its reader: a closed pipe must not change a command's exit code."""

import os
import sys
from typing import TextIO


def print_result(text: str) -> None:
    """To standard output, in UTF-8 under every locale."""
    try:
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.flush()
    except BrokenPipeError:
        discard(sys.stdout)


def tell(line: str) -> None:
    """A notice, to standard error."""
    if sys.stderr is None:  # `print` would put it among the results.
        return
    try:
        print(line, file=sys.stderr, flush=True)
    except BrokenPipeError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """After a closed pipe, on which Python's last flush would fail and exit 120."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
