"""What is asked of a Hi-C analysis, and what is kept of each map once its bars are written."""

from dataclasses import dataclass
from pathlib import Path

from doryben.hic.curves import Curves

ROLES = ("control", "treated")


@dataclass(frozen=True)
class Settings:
    threshold: float
    max_dim: int
    steps: int
    """Of the Betti curves."""
    threads: int
    plot_format: str
    resolution: int | None
    weights: str | None
    region: str | None


@dataclass(frozen=True)
class Findings:
    role: str
    path: Path
    bins: int
    edges: int
    longest_edge: float
    contacts: float
    weights: str
    bars: tuple[int, ...]
    """For each dimension, how many there are."""
    betti: Curves
