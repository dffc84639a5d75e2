"""Moved to `doryben.cli.common`."""

from doryben.cli.common import ExitCode

__all__ = ["ExitCode"]
