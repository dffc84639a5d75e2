"""Moved to `doryben.results.model`."""

from doryben.results.model import Budget, PublishedFigure

__all__ = ["Budget", "PublishedFigure"]
