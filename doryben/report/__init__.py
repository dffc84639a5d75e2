"""Tables and plots of stored runs."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from doryben.results.store import StoredRun

SUFFIXES = {"markdown": ".md", "csv": ".csv", "json": ".json", "latex": ".tex", "html": ".html"}
"""The formats. Each is the `render` of a module of its name, so only HTML loads matplotlib."""
PLOT_FORMATS = ("png", "svg", "pdf")


def render(runs: Sequence["StoredRun"], report_format: str = "markdown") -> str:
    """The report of one run, or of several side by side."""
    text: str = import_module(f"doryben.report.{report_format}").render(runs)
    return text
