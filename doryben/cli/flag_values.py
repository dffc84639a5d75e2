"""Moved to `doryben.cli.common`."""

from doryben.cli.common import parsed

__all__ = ["parsed"]
