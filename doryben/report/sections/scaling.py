"""What more threads gain, and what more edges cost."""

import math

from doryben.report import cells
from doryben.report.document import Cell, Column, Section, Table
from doryben.report.names import BackendNames, case_name, family_name, thread_count
from doryben.report.sections.measurements import backend_columns, column_key
from doryben.results.growth import SMALLEST_FITTED_BYTES, Growth, edges, fit_growth
from doryben.results.model import Run
from doryben.results.ranking import Speedup, speedups
from doryben.results.summary import summarise, summarise_case
from doryben.support.units import format_seconds

THREADS = "Speed-up by thread count"
GROWTH = "Growth with size"


def thread_speedups(run: Run) -> Section:
    fewest = min(run.settings.threads, default=1)
    rows = [
        (
            case_name(case),
            {
                column_key(gain.summary): _gain(gain, fewest)
                for gain in speedups(summarise_case(run, case))
            },
        )
        for case in run.cases
    ]
    base = "1 thread" if fewest == 1 else f"{fewest} threads"
    caption = f"How many times as fast as the same backend with {base}, whose time is in brackets."
    return Section(THREADS, cells.grid(backend_columns(run), rows, caption))


def growth(run: Run) -> Section:
    names = BackendNames(run)
    columns = [
        Column("Family"),
        Column("Backend"),
        Column("Threads", numeric=True),
        Column("Sizes", numeric=True),
        Column("Edges", numeric=True),
        *(
            Column(title, numeric=True, group=group)
            for group in ("Time", "Memory")
            for title in ("exponent", "10× edges")
        ),
    ]
    rows = [_fit(fit, names) for fit in fit_growth(summarise(run))]
    caption = (
        "Least-squares fits of cost = constant × edges^exponent, and the factor that ten times the "
        "edges then costs. Memory is added memory, fitted where it is at least "
        f"{SMALLEST_FITTED_BYTES / 1e6:g} MB."
    )
    return Section(GROWTH, [Table(columns, rows, caption)] if rows else [])


def _gain(gain: Speedup, fewest: int) -> Cell:
    cell = cells.factor(gain.factor)
    other = "" if gain.base.row.threads == fewest else f" with {thread_count(gain.base)}"
    return Cell(f"{cell.text} ({format_seconds(gain.base.wall_s)}{other})", cell.value)


def _fit(fit: Growth, names: BackendNames) -> list[Cell | str]:
    smallest, largest = fit.summaries[0], fit.summaries[-1]
    return [
        family_name(fit),
        names[largest.row.backend],
        Cell(thread_count(largest), largest.row.threads),
        cells.count(len(fit.summaries)),
        Cell(f"{edges(smallest):,} to {edges(largest):,}", edges(largest)),
        *_exponent(fit.time_exponent),
        *_exponent(fit.memory_exponent),
    ]


def _exponent(exponent: float) -> list[Cell]:
    # Sizes that hardly differ give a slope that means nothing, and whose power would overflow.
    if math.isnan(exponent) or abs(exponent) > 100:
        return [cells.NOTHING, cells.NOTHING]
    return [Cell(f"{exponent:.2f}", exponent), cells.factor(10**exponent, strong=True)]
