"""The sections that frame the figures: what was measured and where, doubts, and who is right."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

from doryben.problem import MAX_DIM
from doryben.report import cells
from doryben.report.document import Block, Bullets, Cell, Column, Paragraph, Section, Table
from doryben.report.names import OVER_CORES, BackendNames, case_name, thread_words, without_folders
from doryben.results.model import CaseResult, Run, Status, Verdict
from doryben.results.summary import Summary, summarise, trusted_row
from doryben.support.units import counted, format_percentage, format_seconds, format_size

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


WIDE_SPREAD = 0.10
# Jitter of a few milliseconds is no sign of a bad run, however short the case.
NEGLIGIBLE_SPREAD_S = 0.005
NEGLIGIBLE_LOAD = 0.5


def doubts(run: Run) -> list[Paragraph]:
    """A warning each for a partial run, other load, a wide spread and too many threads."""
    return [Paragraph(text, lead, alarming=True) for lead, text in _doubts(run)]


def _doubts(run: Run) -> Iterator[tuple[str, str]]:
    measured = [summary for summary in summarise(run) if summary.ok]
    cores = counted(run.machine.cores, "core")
    if run.partial:
        yield "This run is partial.", _missing(run)
    if loaded := [summary for summary in measured if _is_loaded(summary, run.machine.cores)]:
        load = max(summary.other_load for summary in loaded)
        yield (
            "Warning: other load makes these times doubtful.",
            f"Other programs kept up to {load:.1f} of {cores} busy during {len(loaded)} of "
            f"{counted(len(measured), 'measured row')}. Measure again on an idle machine.",
        )
    if scattered := [summary for summary in measured if _is_scattered(summary)]:
        worst = max(scattered, key=lambda summary: summary.spread)
        yield (
            "Warning: a wide spread makes some times doubtful.",
            f"It is over ±{format_percentage(WIDE_SPREAD)} in {len(scattered)} of "
            f"{counted(len(measured), 'measured row')}, and widest for "
            f"{BackendNames(run).with_threads(worst)} on {case_name(worst.case)} "
            f"(±{format_percentage(worst.spread)}). More repeats give a steadier median.",
        )
    if any(summary.row.oversubscribed for summary in measured):
        yield (
            f"{OVER_CORES} marks more threads than cores.",
            f"With {cores} available, such a row does not show what its threads can do.",
        )


def _missing(run: Run) -> str:
    waiting = [case_name(case) for case in run.cases if not case.rows]
    not_begun = f" Not begun: {', '.join(waiting)}." if waiting else ""
    return f"Some measurements are missing; doryben run with --resume makes them.{not_begun}"


def _is_loaded(summary: Summary, cores: int) -> bool:
    """Others took cores that the row needed, or so many that caches and clocks are shared."""
    harmless = min(cores / 4, cores - summary.row.threads)
    return summary.other_load > max(NEGLIGIBLE_LOAD, harmless)


def _is_scattered(summary: Summary) -> bool:
    return summary.spread > WIDE_SPREAD and summary.wall_spread_s > NEGLIGIBLE_SPREAD_S


def verdicts(run: Run) -> Section:
    names = BackendNames(run)
    blocks: list[Block] = [overall_verdict(run)]
    if found := disagreements(run, names):
        blocks.append(Bullets(found))
    if run.cases:
        blocks.append(_verdict_table(run, names))
    return Section("Verdicts", blocks)


def overall_verdict(run: Run) -> Paragraph:
    outcomes = [_case_verdict(case) for case in run.cases]
    measured = [outcome for outcome in outcomes if outcome is not None]
    total = counted(len(measured), "measured case")
    if not measured:
        return Paragraph("", "Nothing was measured.", alarming=True)
    if wrong := measured.count(Verdict.DISAGREE):
        lead = f"Diagrams disagree in {wrong} of {total}."
        return Paragraph("A row that disagrees gets no rank and no ratio.", lead, alarming=True)
    if lonely := measured.count(Verdict.UNVERIFIED):
        return Paragraph(
            "Agreement needs a tool of another family, or published diagrams.",
            f"Nothing conflicts, but the diagrams are unverified in {lonely} of {total}.",
        )
    return Paragraph(f"Every repeat was checked, in {total}.", "All diagrams agree.")


def disagreements(run: Run, names: BackendNames) -> list[str]:
    return [
        case_name(case) + names.in_text(str(found).removeprefix(found.case))
        for case in run.cases
        for found in case.disagreements
    ]


def not_measured(run: Run) -> Section:
    items = failures(run)
    return Section("Not measured", [Bullets(items)] if items else [])


def failures(run: Run) -> list[str]:
    """One line for each status and reason, however many rows share it."""
    names = BackendNames(run)
    causes: dict[tuple[Status, str, str], dict[str, list[Summary]]] = {}
    for summary in summarise(run):
        if not summary.ok:
            row = summary.row
            cause = causes.setdefault((row.status, row.reason, row.log), {})
            cause.setdefault(case_name(summary.case), []).append(summary)
    items = []
    for (status, reason, log), cases in causes.items():
        why = names.in_text(reason).rstrip(". ") or "no reason was given"
        where = f" Its output is in {log}." if log else ""
        items += [f"{rows}: {status.value}: {why}.{where}" for rows in _who_and_where(cases, names)]
    return items


def _who_and_where(cases: dict[str, list[Summary]], names: BackendNames) -> list[str]:
    places: dict[str, list[str]] = {}
    for name, summaries in cases.items():
        places.setdefault(_who(summaries, names), []).append(name)
    return [f"{who} on {', '.join(where)}" for who, where in places.items()]


def _who(summaries: list[Summary], names: BackendNames) -> str:
    """The backends of these rows of one case, with thread counts unless all of them are meant."""
    rows = summaries[0].case.rows
    if len(summaries) == len(rows) > 1 and len({row.backend for row in rows}) > 1:
        return "Every backend"
    parts = []
    for label in dict.fromkeys(summary.row.backend for summary in summaries):
        own = [summary for summary in summaries if summary.row.backend == label]
        some = len(own) < sum(row.backend == label for row in rows)
        parts.append(names[label] + (f" ({', '.join(map(thread_words, own))})" if some else ""))
    return ", ".join(parts)


def _case_verdict(case: CaseResult) -> Verdict | None:
    found = {row.verdict for row in case.rows if row.samples}
    if case.disagreements or Verdict.DISAGREE in found:
        return Verdict.DISAGREE
    if not found:
        return None
    return Verdict.AGREE if Verdict.AGREE in found else Verdict.UNVERIFIED


def _verdict_table(run: Run, names: BackendNames) -> Table:
    columns = [
        Column("Data set"),
        Column("Verdict"),
        Column("Backends that agree", numeric=True),
        Column("Disagree"),
        Column("Unverified"),
        Column("Published diagrams compared"),
    ]
    return cells.without_empty_columns(Table(columns, [_row(case, names) for case in run.cases]))


def _row(case: CaseResult, names: BackendNames) -> list[Cell | str]:
    def backends(verdict: Verdict) -> list[str]:
        found = (names[row.backend] for row in case.rows if row.samples and row.verdict == verdict)
        return list(dict.fromkeys(found))

    verdict = _case_verdict(case)
    if verdict is None:
        return [case_name(case), "not measured", cells.NOTHING, "", "", ""]
    wrong = backends(Verdict.DISAGREE)
    alarming = verdict == Verdict.DISAGREE
    return [
        case_name(case),
        Cell(verdict.value, strong=alarming, alarming=alarming),
        cells.count(len(set(backends(Verdict.AGREE)) - set(wrong))),
        ", ".join(wrong),
        ", ".join(backends(Verdict.UNVERIFIED)),
        names.in_text(", ".join(case.witnesses)),
    ]
