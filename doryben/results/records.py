"""Moved to `doryben.results.summary`."""

from doryben.results.summary import Record, records

__all__ = ["Record", "records"]
