"""Which plots a report has, and their files."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from doryben.diagrams import Diagram
from doryben.errors import InputError
from doryben.report import cells
from doryben.report.cost_plots import Dots, Quantity, dot_figure, growth_figure, speedup_figure
from doryben.report.diagram_plots import diagram_figure
from doryben.report.names import BackendNames, case_name, family_name, run_names, without_folders
from doryben.report.sections.measurements import TIME_AND_MEMORY
from doryben.report.sections.scaling import GROWTH, THREADS
from doryben.report.side_by_side import matched_cases, shared_name
from doryben.report.style import Mark, mark, save_figure
from doryben.results.growth import Growth, edges, fit_growth
from doryben.results.model import CaseResult, Run
from doryben.results.ranking import best_rows, speedups
from doryben.results.store import StoredRun
from doryben.results.summary import Summary, summarise, trusted_row
from doryben.support.units import format_seconds, format_size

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
    folder.mkdir(parents=True, exist_ok=True)
    suffixes = list(dict.fromkeys(formats))
    written = []
    for plot in plots(runs):
        if plot.figure is None:
            tell(plot.caption)
            continue
        for suffix in suffixes:
            written.append(folder / f"{plot.name}.{suffix}")
            save_figure(plot.figure, written[-1])
    return written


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
        families.setdefault(family_name(fit), []).append(fit)
    for number, (family, members) in enumerate(families.items(), start=1):
        costs = {
            quantity: {
                names.with_threads(fit.summaries[0]): [(edges(s), cost(s)) for s in fit.summaries]
                for fit in members
            }
            for quantity, cost in _COSTS.items()
        }
        caption = f"Time and added memory against edges, in the family {family}."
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
