"""Which plots a report has, how those of time and memory are drawn, and their files."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Transform

from doryben.diagrams import Diagram
from doryben.errors import InputError
from doryben.report import cells
from doryben.report.contents import matched_cases, shared_name
from doryben.report.diagram_plots import diagram_figure
from doryben.report.escaping import plot_text
from doryben.report.measurements import TIME_AND_MEMORY
from doryben.report.names import BackendNames, case_name, run_names, series_name, without_folders
from doryben.report.ratios import GROWTH, THREADS
from doryben.report.style import GUIDE, Mark, mark, new_figure, save_figure
from doryben.results.model import CaseResult, Run
from doryben.results.ranking import Growth, best_rows, edges, fit_growth, speedups
from doryben.results.store import StoredRun
from doryben.results.summary import Summary, summarise, trusted_row
from doryben.support.outputs import OutputFolder, is_unlisted_plot
from doryben.support.units import format_seconds, format_size

WIDTH = 6.4
MOST_LABELLED = 4
"""With more series than this, there is no room for a figure beside each marker."""

_GRID = "#DDDDDD"
_BAND = "#F3F3F3"
_BESIDE: dict[str, Any] = {
    "xytext": (6, -0.5),
    "textcoords": "offset points",
    "size": 8,
    "va": "center",
    "annotation_clip": False,
}


@dataclass(frozen=True)
class Quantity:
    title: str
    spell: Callable[[float], str]
    least: float
    """Smaller values are drawn here, since a logarithmic axis has no zero."""


Dots = Mapping[str, float | str]
"""For each series a value, or why it has none."""
Curve = Sequence[tuple[float, float]]


def dot_figure(
    rows: Sequence[tuple[str, Dots]], marks: Mapping[str, Mark], quantity: Quantity
) -> Figure:
    """Data sets down and a logarithmic axis across, where a ratio is a distance."""
    series = [name for name in marks if any(name in dots for _, dots in rows)]
    labelled = len(series) <= MOST_LABELLED
    pitch = 0.14 + (0.15 if labelled else 0.04) * len(series)
    labels = [_wrapped(name, 26) for name, _ in rows]
    pitch = max(pitch, 0.17 * max(label.count("\n") + 1 for label in labels))
    figure, (panel,) = new_figure(WIDTH, 0.75 + pitch * len(rows) + _legend_height(series))
    for place, (_, dots) in enumerate(rows):
        if place % 2 == 0:
            panel.axhspan(place - 0.5, place + 0.5, color=_BAND, linewidth=0, zorder=0)
        for index, name in enumerate(series):
            height = place + 0.8 * ((index + 0.5) / len(series) - 0.5)
            margin = 1.03 if labelled else 1.025 + 0.025 * (index % 3)
            if name in dots:
                spot, frame, text = _dot(panel, dots[name], quantity, margin)
                panel.plot(spot, height, transform=frame, clip_on=False, **_line(marks[name]))
                if labelled:
                    panel.annotate(text, (spot, height), xycoords=frame, **_BESIDE)
    values = [max(v, quantity.least) for _, d in rows for v in d.values() if not isinstance(v, str)]
    low, high = min(values) / 1.5, max(values) * 1.5
    panel.set_xscale("log")
    panel.set_xlim(low, high * (high / low) ** (0.12 * labelled))
    _spell_ticks(panel.xaxis, quantity.spell)
    panel.set_xlabel(f"{quantity.title} (log scale)")
    panel.set_yticks(range(len(rows)), labels)
    panel.set_ylim(len(rows) - 0.5, -0.5)
    panel.tick_params(axis="y", length=0)
    if not labelled and any(isinstance(v, str) for _, dots in rows for v in dots.values()):
        panel.text(1.05, 1.0, "no\nresult", size=8, ha="center", transform=panel.transAxes)
    _legend(figure, {name: _line(marks[name]) | {"linestyle": ""} for name in series})
    return figure


def speedup_figure(curves: Mapping[str, Curve], marks: Mapping[str, Mark], title: str) -> Figure:
    """Speed-up against threads, and the line that perfect use of them would give."""
    figure, (panel,) = new_figure(WIDTH, 3.3 + _legend_height([*curves, "ideal"]))
    counts = sorted({threads for curve in curves.values() for threads, _ in curve})
    ideal: dict[str, Any] = {"color": GUIDE, "linewidth": 3, "alpha": 0.3}
    panel.plot(counts, [threads / counts[0] for threads in counts], **ideal)
    for name, curve in curves.items():
        panel.plot(*zip(*curve, strict=True), **_line(marks[name]))
    panel.set_xticks(counts)
    panel.set(xlabel="threads", ylabel="speed-up")
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    panel.grid(axis="y", color=_GRID)
    panel.set_title(_wrapped(title, 60), fontsize=11)
    _legend(figure, {name: _line(marks[name]) for name in curves} | {"ideal": ideal})
    return figure


def growth_figure(
    costs: Mapping[Quantity, Mapping[str, Curve]], marks: Mapping[str, Mark], title: str
) -> Figure:
    """A panel for each quantity against edges, on logarithmic axes."""
    series = [name for name in marks if any(name in curves for curves in costs.values())]
    figure, panels = new_figure(WIDTH, 3.1 + _legend_height(series), columns=len(costs))
    for panel, (quantity, curves) in zip(panels, costs.items(), strict=True):
        for name, curve in curves.items():
            values = [max(value, quantity.least) for _, value in curve]
            panel.plot([edges for edges, _ in curve], values, **_line(marks[name]))
        panel.set(xscale="log", yscale="log", xlabel="edges", ylabel=quantity.title)
        _spell_ticks(panel.xaxis, _short_count)
        _spell_ticks(panel.yaxis, quantity.spell)
    figure.suptitle(_wrapped(title, 60), fontsize=11)
    _legend(figure, {name: _line(marks[name]) for name in series})
    return figure


@dataclass(frozen=True)
class Course:
    """One figure over a sequence of runs, which are given by their positions."""

    title: str
    margin: float
    """The least room on the axis above and below the values."""
    spell: Callable[[float], str]
    curves: Sequence[Curve]
    changes: Sequence[tuple[str, int, int]]
    """Each "step" or "drift", with its first and last run."""


def history_figure(labels: Sequence[str], courses: Sequence[Course]) -> Figure:
    """A panel for each course, one above the other."""
    figure, panels = new_figure(1.5 * WIDTH, 0.9 + 1.5 * len(courses), rows=len(courses))
    shown = range(0, len(labels), math.ceil(len(labels) / 40))
    for panel, course in zip(panels, courses, strict=True):
        for index, curve in enumerate(course.curves):
            panel.plot(*zip(*curve, strict=True), **_line(mark(index), size=3.5))
        for kind, start, end in course.changes:
            if kind == "step":
                panel.axvline((start + end) / 2, color=mark(1).colour, linestyle="--")
            else:
                panel.axvspan(start, end, color=mark(5).colour, alpha=0.15, linewidth=0)
        # An axis that fitted a steady figure tightly would make a cliff of its noise.
        values = [value for curve in course.curves for _, value in curve]
        margin = max(course.margin, 0.1 * min(values))
        panel.set_ylim(max(0, min(values) - margin), max(values) + margin)
        panel.set(xlim=(-0.5, len(labels) - 0.5), ylabel=course.title)
        panel.yaxis.set_major_formatter(FuncFormatter(lambda v, _, spell=course.spell: spell(v)))
        panel.set_xticks(shown, [""] * len(shown))
        panel.grid(axis="y", color=_GRID)
    names = [plot_text(label if len(label) <= 24 else f"{label[:23]}…") for label in labels]
    panels[-1].set_xticks(shown, [names[i] for i in shown], rotation=45, ha="right", size=8)
    figure.align_ylabels()
    return figure


def _dot(
    panel: Axes, value: float | str, quantity: Quantity, margin: float
) -> tuple[float, Transform, str]:
    """Its place and label. A failure goes in the margin, where it cannot pass for a figure."""
    if isinstance(value, str):
        return margin, panel.get_yaxis_transform(), value
    return max(value, quantity.least), panel.transData, quantity.spell(value)


def _line(look: Mark, size: float = 5.5) -> dict[str, Any]:
    return {"color": look.colour, "marker": look.marker, "linestyle": look.dash, "markersize": size}


def _spell_ticks(axis: Axis, spell: Callable[[float], str]) -> None:
    """Powers of ten, and steps between them where the axis is short."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    steps = (1,) if decades > 2 else (1, 3) if decades > 1 else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps, numticks=9))

    def label(value: float, _: int) -> str:
        number, _space, unit = spell(value).partition(" ")
        return f"{float(number):g} {unit}".strip()

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(color=_GRID)


def _short_count(value: float) -> str:
    scale, unit = (1e6, "M") if value >= 1e6 else (1e3, "k") if value >= 1e3 else (1, "")
    return f"{value / scale:g} {unit}"


def _wrapped(text: str, width: int) -> str:
    return "\n".join(map(plot_text, textwrap.wrap(text, width, break_on_hyphens=False)))


def _legend_columns(names: Sequence[str]) -> int:
    return max(1, min(len(names), 88 // (max(map(len, names)) + 6)))


def _legend_height(names: Sequence[str]) -> float:
    return 0.1 + 0.19 * math.ceil(len(names) / _legend_columns(names))


def _legend(figure: Figure, looks: Mapping[str, dict[str, Any]]) -> None:
    # Given outright, since matplotlib would leave out a label that starts with an underscore.
    handles: list[Artist] = [Line2D([], [], **look) for look in looks.values()]
    figure.legend(
        handles,
        [plot_text(name) for name in looks],
        loc="outside lower center",
        ncols=_legend_columns(list(looks)),
        fontsize=9,
        frameon=False,
        handletextpad=0.4,
        columnspacing=1.2,
    )


DIAGRAMS = "Persistence diagrams"

_TIME = Quantity("wall time", format_seconds, 1e-6)
_MEMORY = Quantity("added memory", format_size, 1e4)
_COSTS: dict[Quantity, Callable[[Summary], float]] = {
    _TIME: lambda summary: summary.wall_s,
    _MEMORY: lambda summary: summary.added_rss_bytes,
}


@dataclass(frozen=True)
class Plot:
    name: str
    """Of its files, without the suffix."""
    section: str
    caption: str
    figure: Figure | None
    """None when it cannot be drawn. The caption then says why."""


def plots(runs: Sequence[StoredRun]) -> Iterator[Plot]:
    """One at a time, since a figure is large. Side by side, only disputed diagrams are drawn."""
    named = dict(zip(run_names(runs), runs, strict=True))
    yield from _by_backend({name: stored.run for name, stored in named.items()})
    if len(runs) == 1:
        yield from _by_threads(runs[0].run)
        yield from _by_size(runs[0].run)
    cases = [
        (stored, case, case_name(case) if len(runs) == 1 else f"{name}: {case_name(case)}")
        for name, stored in named.items()
        for case in stored.run.cases
        if case.disagreements or (len(runs) == 1 and any(row.samples for row in case.rows))
    ]
    for number, (stored, case, title) in enumerate(cases, start=1):
        yield _diagram(stored, case, title, _file_name("diagram", number, case.name))


def write_plots(
    runs: Sequence[StoredRun], folder: Path, formats: Iterable[str], tell: Callable[[str], None]
) -> list[Path]:
    """Write each plot in each format. `tell` hears of those that cannot be drawn."""
    suffixes = list(dict.fromkeys(formats))
    written = []
    with OutputFolder(folder, "plots", _unlisted, "--plots").renewed(keep_earlier=True) as draft:
        for plot in plots(runs):
            if plot.figure is None:
                tell(plot.caption)
                continue
            for suffix in suffixes:
                written.append(folder / f"{plot.name}.{suffix}")
                save_figure(plot.figure, draft / written[-1].name)
    return written


def _unlisted(folder: Path) -> list[str]:
    """One plot with a likely name may be the user's, but ours come as a set."""
    name = re.compile(r"time|memory|(diagram|threads|growth)-\d+[-A-Za-z0-9]*")
    found = [f for f in folder.iterdir() if name.fullmatch(f.stem) and is_unlisted_plot(f)]
    return [file.name for file in found] if len({file.stem for file in found}) > 1 else []


def _file_name(kind: str, number: int, name: str) -> str:
    """The number keeps apart names that differ only in what a file's name cannot hold."""
    return "-".join([kind, str(number), *re.findall(r"[A-Za-z0-9]+", name)])[:80]


def _marks(names: Iterable[str]) -> dict[str, Mark]:
    return {name: mark(index) for index, name in enumerate(names)}


def _by_backend(runs: dict[str, Run]) -> Iterator[Plot]:
    names = BackendNames(*runs.values())

    def series(run_name: str, label: str) -> str:
        return names[label] if len(runs) == 1 else f"{run_name}: {names[label]}"

    marks = _marks(series(name, each.label) for name, run in runs.items() for each in run.backends)
    rows = [
        (
            shared_name(case),
            {
                series(name, each.row.backend): each
                for name in case
                for each in best_rows(case[name])
            },
        )
        for case in matched_cases(runs)
        if any(each.ranked for summaries in case.values() for each in summaries)
    ]
    for (quantity, cost), name in zip(_COSTS.items(), ("time", "memory"), strict=True):
        dots = [(title, _dots(row, cost)) for title, row in rows]
        caption = f"Median {quantity.title} of each backend, at its fastest thread count."
        if dots:
            yield Plot(name, TIME_AND_MEMORY, caption, dot_figure(dots, marks, quantity))


def _dots(row: dict[str, Summary], cost: Callable[[Summary], float]) -> Dots:
    return {
        name: cost(summary) if summary.ranked else cells.failure(summary).text
        for name, summary in row.items()
    }


def _by_threads(run: Run) -> Iterator[Plot]:
    names = BackendNames(run)
    marks = _marks(map(case_name, run.cases))
    backends: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for gain in speedups(summarise(run)):
        curves = backends.setdefault(names[gain.base.row.backend], {})
        curve = curves.setdefault(case_name(gain.base.case), [(gain.base.row.threads, 1.0)])
        curve.append((gain.summary.row.threads, gain.factor))
    for number, (name, curves) in enumerate(backends.items(), start=1):
        caption = f"The speed-up of {name} on each data set, over its fewest threads."
        figure = speedup_figure(curves, marks, name)
        yield Plot(_file_name("threads", number, name), THREADS, caption, figure)


def _by_size(run: Run) -> Iterator[Plot]:
    names = BackendNames(run)
    fits = fit_growth(summarise(run))
    marks = _marks(dict.fromkeys(names.with_threads(fit.summaries[0]) for fit in fits))
    families: dict[str, list[Growth]] = {}
    for fit in fits:
        families.setdefault(series_name(fit), []).append(fit)
    for number, (family, members) in enumerate(families.items(), start=1):
        costs = {
            quantity: {
                names.with_threads(fit.summaries[0]): [(edges(s), cost(s)) for s in fit.summaries]
                for fit in members
            }
            for quantity, cost in _COSTS.items()
        }
        caption = f"Time and added memory against edges, in the series {family}."
        figure = growth_figure(costs, marks, family)
        yield Plot(_file_name("growth", number, members[0].family), GROWTH, caption, figure)


def _diagram(stored: StoredRun, case: CaseResult, title: str, file_name: str) -> Plot:
    names = BackendNames(stored.run)
    row = trusted_row(case.rows) or next(row for row in case.rows if row.samples)
    try:
        diagrams = stored.diagrams(row)
    except InputError as error:
        return Plot(
            file_name, DIAGRAMS, f"No diagram of {title}: {without_folders(str(error))}.", None
        )
    disputed = _disputed(case, names, len(diagrams))
    caption = f"{title}, by {names[row.backend]}."
    if disputed:
        caption += " Outlines mark the worst of the bars that have no partner on the other side."
    threshold = case.input.threshold if case.input else np.inf
    figure = diagram_figure(diagrams, title=title, threshold=threshold, disputed=disputed)
    return Plot(file_name, DIAGRAMS, caption, figure)


def _disputed(case: CaseResult, names: BackendNames, dims: int) -> dict[str, list[Diagram]]:
    """For each holder of disputed bars, those bars by dimension."""
    held: dict[str, list[list[tuple[float, float]]]] = {}
    for found in case.disagreements:
        for bar in found.bars:
            by_dim = held.setdefault(names.in_text(bar.holder), [[] for _ in range(dims)])
            by_dim[found.dim].append((bar.birth, bar.death))
    return {
        holder: [np.array(bars, dtype=float).reshape(-1, 2) for bars in by_dim]
        for holder, by_dim in held.items()
    }
