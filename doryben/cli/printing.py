"""Moved to `doryben.cli.common`."""

from doryben.cli.common import discard, print_result, tell

__all__ = ["discard", "print_result", "tell"]
