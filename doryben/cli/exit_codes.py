"""The exit codes that scripts depend on."""

from enum import IntEnum


class ExitCode(IntEnum):
    OK = 0
    DISAGREEMENT = 1
    BAD_INPUT = 2
    GATE_FAILED = 3
    NO_RESULT = 4
    BUG = 70
    INTERRUPTED = 130
