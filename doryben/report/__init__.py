"""Tables and plots of stored runs."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from doryben.results.store import StoredRun

SUFFIXES = {"markdown": ".md", "csv": ".csv", "json": ".json", "latex": ".tex", "html": ".html"}
PLOT_FORMATS = ("png", "svg", "pdf")


def render(runs: Sequence["StoredRun"], report_format: str = "markdown") -> str:
    """The report of one run, or of several side by side."""
    # Imported on demand, so that only HTML loads matplotlib.
    module = "flat" if report_format in ("csv", "json") else report_format
    text: str = getattr(import_module(f"doryben.report.{module}"), f"as_{report_format}")(runs)
    return text
