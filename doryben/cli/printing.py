"""Printing for commands whose exit code is the result: a closed pipe must not change it."""

import os
import sys
from contextlib import suppress


def print_result(text: str) -> None:
    """To standard output, in UTF-8."""
    try:
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def tell(line: str) -> None:
    """A notice, to standard error."""
    with suppress(BrokenPipeError):
        print(line, file=sys.stderr, flush=True)
