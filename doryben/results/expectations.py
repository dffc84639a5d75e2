"""What a suite says about a case before it runs: its budgets, and figures from the literature."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """Limits on one backend in one case. At least one limit is set, and all must hold.

    `backend` and `faster_than` are spelled as the suite file spells them.
    """

    backend: str
    threads: int | None = None
    """The thread count that the limits apply to; None for the backend's fastest."""
    max_seconds: float | None = None
    max_added_bytes: int | None = None
    faster_than: str | None = None
    min_speedup: float = 1.0
    """How many times as fast as `faster_than` the backend must be."""


@dataclass(frozen=True)
class PublishedFigure:
    """Time and peak memory that someone else measured for a case, on another machine."""

    tool: str
    source: str
    """The publication and its machine, to be shown with the figure."""
    threads: int | None = None
    seconds: float | None = None
    peak_bytes: int | None = None
