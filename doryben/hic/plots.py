"""Betti curves and their change, as figures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from doryben.hic.summary import FEATURES, Curves
from doryben.report.style import GUIDE, mark, new_figure

_LENGTH = "length (1 / contacts)"


def betti_figure(curves: Mapping[str, Curves]) -> Figure:
    """A panel for each dimension, with a line for each map."""
    dims = list(next(iter(curves.values())).values)
    figure, panels = new_figure(3.6 * len(dims), 3.2, columns=len(dims))
    for dim, panel in zip(dims, panels, strict=True):
        for index, (role, betti) in enumerate(curves.items()):
            look = mark(index)
            panel.plot(betti.lengths, betti.values[dim], look.dash, color=look.colour, label=role)
        top = max(1, *(betti.values[dim].max() for betti in curves.values()))
        panel.set(
            xlabel=_LENGTH, ylabel=f"{FEATURES[dim]} (H{dim})", ylim=(-0.02 * top, 1.05 * top)
        )
        panel.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        panel.yaxis.set_major_formatter(EngFormatter())
    panels[0].legend(frameon=False)
    return figure


def change_figure(change: Curves) -> Figure:
    """The paper's figure. A panel for each dimension, as their ranges can be far apart."""
    rows = len(change.values)
    figure, panels = new_figure(6, 0.7 + 2.2 * rows, rows=rows)
    for (dim, percent), panel in zip(change.values.items(), panels, strict=True):
        panel.axhline(0, color=GUIDE, linewidth=0.7)
        # The dots keep a value between two undefined ones visible.
        panel.plot(change.lengths, percent, ".-", color=mark(dim).colour, linewidth=1, markersize=2)
        panel.set(xlim=(0, change.lengths[-1]), ylabel=f"change in {FEATURES[dim]} (H{dim}), %")
        if np.isnan(percent).any():
            gaps = f"no line where the control has no {FEATURES[dim]}"
            panel.set_title(gaps, loc="right", fontsize=8, color=GUIDE)
    panels[-1].set_xlabel(_LENGTH)
    figure.suptitle("100 × (treated − control) / control", fontsize=11)
    return figure
