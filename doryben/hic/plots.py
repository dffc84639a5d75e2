"""Betti curves, their change, and cycles on the contact map, as figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from doryben.array_types import Floats
from doryben.diagrams import Diagrams
from doryben.formats.contact_maps import Bins, ContactMap
from doryben.formats.diagram_files import RankedCycle, ranked_cycles
from doryben.hic.summary import Curves, MapResult, feature
from doryben.hic.tracks import edges_of
from doryben.report.escaping import plot_text
from doryben.report.style import GUIDE, mark, new_figure

_LENGTH = "length (1 / contacts)"
_CYCLES_DRAWN = 3
_MOST_CELLS = 250
_CYCLE_COLOUR = "#003FBF"


def betti_figure(maps: Sequence[MapResult]) -> Figure:
    """A panel for each dimension, with a line for each map. Masked bins are left out."""
    dims = list(maps[0].betti.values)
    figure, panels = new_figure(3.6 * len(dims), 3.2 + 0.2 * len(maps), columns=len(dims))
    for dim, panel in zip(dims, panels, strict=True):
        curves = [each.betti.values[dim] - (0 if dim else each.masked) for each in maps]
        for index, (each, curve) in enumerate(zip(maps, curves, strict=True)):
            look, label = mark(index), None if dim else plot_text(each.title)
            panel.plot(each.betti.lengths, curve, look.dash, color=look.colour, label=label)
        top = max(1, *(curve.max() for curve in curves))
        panel.set(
            xlabel=_LENGTH, ylabel=f"{feature(dim)}s (H{dim})", ylim=(-0.02 * top, 1.05 * top)
        )
        panel.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        panel.yaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside upper center", frameon=False, fontsize=9)
    return figure


def change_figure(change: Curves, maps: Sequence[MapResult]) -> Figure:
    """The paper's figure. A panel for each dimension, as their ranges can be far apart."""
    rows = len(change.values)
    figure, panels = new_figure(6, 1.1 + 2.2 * rows, rows=rows)
    for (dim, percent), panel in zip(change.values.items(), panels, strict=True):
        panel.axhline(0, color=GUIDE, linewidth=0.7)
        # The dots keep a value between two undefined ones visible.
        panel.plot(change.lengths, percent, ".-", color=mark(dim).colour, linewidth=1, markersize=2)
        panel.set(xlim=(0, change.lengths[-1]), ylabel=f"change in {feature(dim)}s (H{dim}), %")
        if np.isnan(percent).any():
            gaps = f"no line where the control has no {feature(dim)}s"
            panel.set_title(gaps, loc="right", fontsize=8, color=GUIDE)
    panels[-1].set_xlabel(_LENGTH)
    lines = ["100 × (treated − control) / control", *(plot_text(each.title) for each in maps)]
    figure.suptitle("\n".join(lines), fontsize=10)
    return figure


def cycles_figure(diagrams: Diagrams, contact_map: ContactMap, title: str) -> Figure:
    """The most persistent cycles of each dimension, each on its own stretch of the map."""
    assert diagrams.cycles is not None
    rows = [
        ranked_cycles(bars, chains)[:_CYCLES_DRAWN]
        for bars, chains in zip(diagrams[1:], diagrams.cycles[1:], strict=True)
    ]
    columns = max(1, *map(len, rows))
    figure, panels = new_figure(
        0.6 + 4 * columns, 0.8 + 3.8 * len(rows), rows=len(rows), columns=columns
    )
    for at, panel in enumerate(panels):
        row, column = divmod(at, columns)
        if column < len(rows[row]):
            _draw_cycle(panel, rows[row][column], contact_map)
        else:
            panel.set_axis_off()
            if not column:
                panel.text(0.5, 0.5, f"no {feature(row + 1)}s", ha="center", color=GUIDE)
    figure.suptitle(plot_text(title), fontsize=11)
    key = "Squares: the cycle's bins. Circles: its contacts.\nWhite: no edge within the threshold."
    figure.supxlabel(key, fontsize=9)
    return figure


def _draw_cycle(panel: Axes, cycle: RankedCycle, contact_map: ContactMap) -> None:
    """The cycle goes above the diagonal, and leaves the same contacts below it uncovered."""
    bins, vertices = contact_map.bins, cycle.chain.vertices
    margin = max(3, (vertices[-1] - vertices[0]) // 8)
    # The margin ends with the chromosome.
    shared = np.flatnonzero(np.isin(bins.chromosome_ids, bins.chromosome_ids[vertices]))
    start, stop = max(shared[0], vertices[0] - margin), min(shared[-1], vertices[-1] + margin) + 1
    contacts, side = _window(contact_map, start, stop)
    span = (start - 0.5, start + side - 0.5)
    image = panel.imshow(
        contacts,
        cmap="YlOrRd",
        norm=LogNorm(),
        extent=(*span, *span[::-1]),
        interpolation="nearest",
    )
    key = panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, 0.035, 1)))
    key.ax.tick_params(labelsize=7, which="both")
    key.set_label("contacts", fontsize=8)
    rows, columns = np.array(edges_of(cycle.chain)).T
    size = 6 if len(rows) < 40 else 4
    look: dict[str, Any] = {"color": _CYCLE_COLOUR, "clip_on": False, "zorder": 3}
    for i, j in zip(rows, columns, strict=True) if cycle.chain.dim == 1 else ():
        panel.plot([i, j, j], [i, i, j], linewidth=0.9, **look)
    panel.plot(columns, rows, "o", markerfacecolor="none", markersize=size, **look)
    panel.plot(vertices, vertices, "s", markersize=0.9 * size, mec="white", mew=0.5, **look)
    _mark_positions(panel, bins, start, stop)
    panel.set(xlim=(start - 0.5, stop - 0.5), ylim=(stop - 0.5, start - 0.5))
    name = f"{feature(cycle.chain.dim)}_{cycle.rank}"
    panel.set_title(f"{name}: {cycle.interval}, {len(vertices):,} bins", fontsize=9)


def _mark_positions(panel: Axes, bins: Bins, start: int, stop: int) -> None:
    """Round positions within one chromosome, and the chromosomes' names across several."""
    ids = bins.chromosome_ids[start:stop]
    if ids[0] == ids[-1]:
        starts = bins.starts[start:stop]
        bases = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(starts[0], starts[-1]))
        bases = bases[(starts[0] <= bases) & (bases <= starts[-1])]
        ticks = np.interp(bases, starts, np.arange(start, stop) - 0.5)
        labels = [f"{base / 1e6:.9g}" for base in bases]
        panel.set_xlabel(f"{plot_text(bins.chromosomes[ids[0]])}, Mb", fontsize=9)
    else:
        present, firsts, sizes = np.unique(ids, return_index=True, return_counts=True)
        wide = sizes > len(ids) / 40
        ticks = (start + firsts + sizes / 2 - 0.5)[wide]
        labels = [plot_text(bins.chromosomes[each]) for each in present[wide]]
        for border in start + firsts[1:] - 0.5 if len(present) < 50 else ():
            panel.axvline(border, color=GUIDE, linewidth=0.3)
            panel.axhline(border, color=GUIDE, linewidth=0.3)
    panel.set_xticks(ticks, labels, fontsize=8, rotation=0 if ids[0] == ids[-1] else 90)
    panel.set_yticks(ticks, labels, fontsize=8)


def _window(contact_map: ContactMap, start: int, stop: int) -> tuple[Floats, int]:
    """The mean contacts of the edges among these bins, in cells; and how many bins it spans."""
    edges, step = contact_map.edges, -(-(stop - start) // _MOST_CELLS)
    part = slice(*np.searchsorted(edges.row, np.array([start, stop], dtype=edges.row.dtype)))
    inside = edges.col[part] < stop
    rows, columns = ((ends[part][inside] - start) // step for ends in (edges.row, edges.col))
    cells = -(-(stop - start) // step)
    sums = np.bincount(rows * cells + columns, 1 / edges.data[part][inside], cells**2)
    means = (sums.reshape(cells, -1) + sums.reshape(cells, -1).T) / step**2
    # A bin's contacts with itself are no edge, but would leave a white line.
    means[np.diag_indices(cells)] = np.where(means.any(axis=0), means.max(), 0)
    return np.where(means > 0, means, np.nan), cells * step
