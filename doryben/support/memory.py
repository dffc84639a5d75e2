"""Moved to `doryben.support.machine`."""

from doryben.support.machine import available_memory

__all__ = ["available_memory"]
