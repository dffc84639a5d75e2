"""What all commands share: exit codes, printing that outlives a closed pipe, and flags' values."""

import os
import sys
from collections.abc import Callable
from enum import IntEnum
from typing import TextIO

import click

from doryben.errors import InputError


class ExitCode(IntEnum):
    OK = 0
    DISAGREEMENT = 1
    BAD_INPUT = 2
    GATE_FAILED = 3
    NO_RESULT = 4
    BUG = 70
    INTERRUPTED = 130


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


def parsed(parse: Callable[[str], object]) -> Callable[..., object]:
    """The `callback` of a click option."""

    def callback(_context: click.Context, flag: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except InputError as error:
            raise InputError(f"{flag.opts[0]}: {error}") from None

    return callback
