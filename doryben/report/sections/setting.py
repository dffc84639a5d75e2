"""What was measured, with what, and where."""

import math
from datetime import UTC, datetime

from doryben.problem import MAX_DIM
from doryben.report import cells
from doryben.report.document import Block, Bullets, Cell, Column, Paragraph, Section, Table
from doryben.report.names import BackendNames, case_name, without_folders
from doryben.report.sections.doubts import doubts
from doryben.results.model import CaseResult, Run
from doryben.results.summary import trusted_row
from doryben.support.units import counted, format_seconds, format_size

_KINDS = {"points": "points", "dense": "dense matrix", "sparse": "sparse matrix"}


def opening(run: Run) -> Section:
    machine = f"{counted(run.machine.cores, 'core')} of {run.machine.cpu}"
    text = f"Measured {start_time(run)} with doryben {run.doryben}, on {machine}."
    about = f"{run.description.rstrip('. ')}. " if run.description else ""
    return Section("", [Paragraph(about + text), *doubts(run)])


def start_time(run: Run) -> str:
    try:
        return f"{datetime.fromisoformat(run.started).astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    except ValueError:
        return run.started


def data_sets(run: Run) -> Section:
    """The paper's first table, with the numbers of bars."""
    cases = [case for case in run.cases if case.input]
    columns = [
        Column("Data set"),
        Column("Input"),
        *(Column(title, numeric=True) for title in ("Points", "Threshold", "Edges", "Max dim")),
        *(Column(f"H{dim}", numeric=True, group="Bars") for dim in range(MAX_DIM + 1)),
    ]
    caption = "The data sets, their edges up to the threshold, and their bars of positive length."
    table = Table(columns, [_data_set(case) for case in cases], caption)
    blocks: list[Block] = [cells.without_empty_columns(table)]
    if notes := _notes(cases):
        blocks.append(Bullets(notes))
    return Section("Data sets", blocks if cases else [])


def versions_and_machine(run: Run) -> Section:
    names = BackendNames(run)
    titles = ("Backend", "Version", "Family", "Precision", "Field", "Threads", "Python")
    rows = [
        [names[backend.label], "not available", *[""] * 5]
        if backend.unavailable
        else [
            names[backend.label],
            without_folders(backend.version),
            without_folders(backend.family),
            backend.precision,
            f"Z/{backend.field}",
            "yes" if backend.uses_threads else "no",
            backend.python if backend.python != run.machine.python else "",
        ]
        for backend in run.backends
    ]
    table = cells.without_empty_columns(Table([Column(title) for title in titles], rows))
    return Section("Versions and machine", [*([table] if rows else []), Bullets(_facts(run))])


def _data_set(case: CaseResult) -> list[Cell | str]:
    given = case.input
    assert given is not None
    kind = f"points in {given.coordinates}D" if given.coordinates else _KINDS[given.kind]
    threshold = "∞" if math.isinf(given.threshold) else f"{given.threshold:.6g}"
    row = trusted_row(case.rows)
    bars = row.samples[0].bars if row else ()
    return [
        case_name(case),
        kind,
        cells.count(given.vertices),
        Cell(threshold, given.threshold),
        cells.count(given.edges),
        cells.count(given.max_dim),
        *(cells.count(bars[d]) if d < len(bars) else cells.NOTHING for d in range(MAX_DIM + 1)),
    ]


def _notes(cases: list[CaseResult]) -> list[str]:
    notes = []
    if any(case.stand_in for case in cases):
        notes.append(
            "A stand-in is generated data of the same kind and size as a data set that could not "
            "be had. It is never compared with published diagrams or figures."
        )
    if any(case.model for case in cases):
        notes.append("A model is generated to resemble real data. It was not measured in nature.")
    shared: dict[str, list[str]] = {}
    for case in cases:
        notes_of_case = "; ".join(note.rstrip(".") for note in case.notes)
        credit = case.credit and f"Credit: {case.credit.rstrip('.')}"
        if text := ". ".join(filter(None, (notes_of_case, credit))):
            shared.setdefault(without_folders(text), []).append(case_name(case))
    return notes + [f"{', '.join(names)}: {text}." for text, names in shared.items()]


def _facts(run: Run) -> list[str]:
    machine, settings = run.machine, run.settings
    samples = [sample for case in run.cases for row in case.rows for sample in row.samples]
    limit = settings.memory_limit_bytes
    facts = [
        f"Machine: {machine.cpu}, {counted(machine.cores, 'core')} available, "
        f"{format_size(machine.memory_bytes)} of memory.",
        f"System: {machine.system}; Python {machine.python}; doryben {run.doryben}.",
        f"Limits of each repeat: {format_seconds(settings.timeout_s)}"
        + (f" and {format_size(limit)}." if limit else "."),
    ]
    if methods := sorted({sample.memory_method for sample in samples} - {""}):
        facts.append(f"Memory measured by: {', '.join(methods)}.")
    if settings.executor != "local":
        nodes = ", ".join(sorted({sample.node for sample in samples})) or "no node"
        facts.append(f"Run through {settings.executor} on {nodes}; the machine is the first node.")
    return facts
