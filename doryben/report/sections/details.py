"""What backends say about their own work, such as the time of each phase."""

import math
import re

from doryben.report import cells
from doryben.report.document import Cell, Column, Section, Table
from doryben.report.names import BackendNames, case_name, thread_count, without_folders
from doryben.results.model import Run
from doryben.results.summary import Summary, summarise

SECONDS = "_s"
BYTES = "_bytes"


def details(run: Run) -> Section:
    """For each backend, a table of the times that it reports and a table of the rest."""
    names = BackendNames(run)
    summaries = summarise(run)
    tables = []
    for backend in run.backends:
        own = [(each, each.details) for each in summaries if each.backend == backend]
        own = [(each, found) for each, found in own if found]
        keys = list(dict.fromkeys(key for _, found in own for key in found))
        name = names[backend.label]
        if times := [key for key in keys if key.endswith(SECONDS)]:
            tables.append(_table(own, times, f"The median time of each phase of {name}."))
        if others := [key for key in keys if not key.endswith(SECONDS)]:
            tables.append(_table(own, others, f"What {name} reports of its work."))
    return Section("Phases and counts", tables)


def _table(
    summaries: list[tuple[Summary, dict[str, float | str]]], keys: list[str], caption: str
) -> Table:
    words = {key for _, found in summaries for key in found if isinstance(found[key], str)}
    columns = [
        Column("Data set"),
        Column("Threads", numeric=True),
        *(Column(_title(key), numeric=key not in words) for key in keys),
    ]
    rows: list[list[Cell | str]] = [
        [
            case_name(each.case) + ("" if each.ranked else " (disagrees)"),
            Cell(thread_count(each), each.row.threads),
            *(_cell(key, found.get(key, math.nan)) for key in keys),
        ]
        for each, found in summaries
    ]
    if keys[0].endswith(SECONDS):
        columns.append(Column("Whole call", numeric=True))
        for row, (each, _) in zip(rows, summaries, strict=True):
            row.append(cells.seconds(each.wall_s))
    return Table(columns, rows, caption)


def _title(key: str) -> str:
    words = key.removesuffix(SECONDS).removesuffix(BYTES).replace("_", " ")
    words = re.sub(r"\bh(?=\d\b)", "H", words)
    return words[:1].upper() + words[1:]


def _cell(key: str, value: float | str) -> Cell:
    if isinstance(value, str):
        return Cell(without_folders(value))
    if not math.isfinite(value):
        return cells.NOTHING if math.isnan(value) else Cell(str(value), value)
    if key.endswith(SECONDS):
        return cells.seconds(value)
    if key.endswith(BYTES):
        return cells.size(value)
    is_count = abs(value) < 1e15 and (value == round(value) or abs(value) >= 1000)
    return cells.count(round(value)) if is_count else Cell(f"{value:.4g}", value)
