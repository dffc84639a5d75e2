"""Moved to `doryben.results.ranking`."""

from doryben.results.ranking import SMALLEST_FITTED_BYTES, Growth, edges, fit_growth

__all__ = ["SMALLEST_FITTED_BYTES", "Growth", "edges", "fit_growth"]
