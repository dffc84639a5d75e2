"""Moved to `doryben.results.model`."""

from doryben.results.model import Disagreement, DisputedBar, Verdict

__all__ = ["Disagreement", "DisputedBar", "Verdict"]
