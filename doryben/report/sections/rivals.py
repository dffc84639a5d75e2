"""The run's first backend against the best of the others."""

import math

from doryben.report import cells
from doryben.report.document import Cell, Column, Section, Table
from doryben.report.names import BackendNames, case_name, counted, thread_count
from doryben.results.model import Run
from doryben.results.ranking import SHORTEST_COUNTED_S, Duel, duels, mean_speedup
from doryben.results.summary import ratio
from doryben.units import format_seconds, format_size


def head_to_head(run: Run) -> Section:
    contests = duels(run, own_family=False)
    if not contests:
        return Section("", [])
    names = BackendNames(run)
    tables = [_time_table(contests, names), _memory_table(contests, names)]
    return Section("Head to head", tables)


def own_family(run: Run) -> Section:
    contests = duels(run, own_family=True)
    if not contests:
        return Section("", [])
    names = BackendNames(run)
    first = names[run.backends[0].label]
    columns = _time_columns(first, "Fastest relative", f"Time of {first} over it")
    rows = [
        [*_times(duel, names), cells.factor(ratio(1, duel.speedup), strong=True)]
        for duel in contests
    ]
    caption = (
        f"{first} against the fastest other backend of its own family, each at its best thread "
        f"count. A ratio above 1 is what {first} loses."
    )
    return Section("Within the family", [Table(columns, rows, caption)])


def _time_table(contests: list[Duel], names: BackendNames) -> Table:
    first = names[contests[0].first.row.backend]
    floor = format_seconds(SHORTEST_COUNTED_S).replace(".0 ", " ")
    rows = [[*_times(duel, names), _speedup(duel)] for duel in contests]
    caption = (
        f"{first} against the fastest backend of another family, each at its best thread count. "
        f"Above 1, {first} is faster. The mean leaves out the ratios in brackets, where the "
        f"rival needs at most {floor}."
    )
    total: list[Cell | str] = [
        f"Geometric mean of {counted(sum(duel.counts for duel in contests), 'case')}",
        *[""] * 4,
        cells.factor(mean_speedup(contests), strong=True),
    ]
    totals = [total] if any(duel.counts for duel in contests) else []
    return Table(_time_columns(first, "Fastest rival", "Speed-up"), rows, caption, totals)


def _time_columns(first: str, rival: str, outcome: str) -> list[Column]:
    return [
        Column("Data set"),
        Column(first, numeric=True),
        Column("Threads", numeric=True),
        Column(rival),
        Column("Its time", numeric=True),
        Column(outcome, numeric=True),
    ]


def _times(duel: Duel, names: BackendNames) -> list[Cell | str]:
    first, rival = duel.first, duel.fastest
    return [
        case_name(first.case),
        cells.seconds(first.wall_s) if first.ranked else cells.failure(first),
        Cell(thread_count(first), first.row.threads) if first.ranked else cells.NOTHING,
        names.with_threads(rival) if rival else "none with a rank",
        cells.seconds(rival.wall_s if rival else math.nan),
    ]


def _speedup(duel: Duel) -> Cell:
    cell = cells.factor(duel.speedup, strong=duel.counts)
    return cell if duel.counts or cell.value is None else Cell(f"({cell.text})", cell.value)


def _memory_table(contests: list[Duel], names: BackendNames) -> Table:
    first = names[contests[0].first.row.backend]
    columns = [
        Column("Data set"),
        Column(first, numeric=True),
        Column("Leanest rival"),
        Column("Its memory", numeric=True),
        Column("Difference", numeric=True),
    ]
    caption = (
        f"The added memory of {first}, at the thread count timed above, against the least of any "
        f"backend of another family. Below 0, {first} is leaner."
    )
    return Table(columns, [_memories(duel, names) for duel in contests], caption)


def _memories(duel: Duel, names: BackendNames) -> list[Cell | str]:
    first, rival, extra = duel.first, duel.leanest, duel.extra_bytes
    difference = f"{'−' if extra < 0 else '+'}{format_size(abs(extra))}"
    return [
        case_name(first.case),
        cells.size(first.added_rss_bytes) if first.ranked else cells.failure(first),
        names.with_threads(rival) if rival else "none with a rank",
        cells.size(rival.added_rss_bytes if rival else math.nan),
        cells.NOTHING if math.isnan(extra) else Cell(difference, extra, strong=True),
    ]
