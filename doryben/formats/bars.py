"""Diagrams as CSV, with the edges that start and end each bar where those were asked for."""

import csv
from typing import Any, TextIO

from doryben.diagrams import Diagrams
from doryben.formats.diagram_files import CSV_HEADER, write_csv
from doryben.report.escaping import csv_text, one_line

_EDGE_COLUMNS = "birth_from,birth_to,death_from,death_to"
_ROWS_AT_ONCE = 1 << 16


def write_bars(diagrams: Diagrams, stream: TextIO) -> None:
    """The lengths read back exactly. Where a bar has no such edge, its two cells are empty."""
    if diagrams.birth_edges is None or diagrams.death_edges is None:
        write_csv(diagrams, stream)
        return
    stream.write(f"{CSV_HEADER},{_EDGE_COLUMNS}\n")
    writer = csv.writer(stream, lineterminator="\n")
    for dim, parts in enumerate(
        zip(diagrams, diagrams.birth_edges, diagrams.death_edges, strict=True)
    ):
        for start in range(0, len(parts[0]), _ROWS_AT_ONCE):
            bars, births, deaths = (part[start : start + _ROWS_AT_ONCE] for part in parts)
            rows = zip(bars.tolist(), _cells(births), _cells(deaths), strict=True)
            writer.writerows([dim, *bar, *birth, *death] for bar, birth, death in rows)


def _cells(edges: Any) -> list[list[Any]]:
    if edges.dtype != object:
        return [[None, None] if ends[0] < 0 else ends for ends in edges.tolist()]
    return [
        [csv_text(one_line(end)) if isinstance(end, str) else end for end in ends]
        for ends in edges.tolist()
    ]
