"""The sections that frame the figures: what was measured and where, doubts, and who is right."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from doryben.report import cells
from doryben.report.document import Block, Bullets, Cell, Column, Paragraph, Section, Table
from doryben.report.names import (
    DORY_TERMS,
    OVER_CORES,
    BackendNames,
    case_name,
    listed,
    thread_words,
    without_folders,
)
from doryben.results.model import BackendInfo, CaseResult, Run, Status, Verdict
from doryben.results.summary import Summary, summarise, trusted_row
from doryben.support.units import counted, format_percentage, format_seconds, format_size

_MEMORY_METHODS = {
    "VmHWM": "the highest resident size that Linux recorded during the call",
    "ru_maxrss": "the highest resident size that the system recorded for the process",
    "polling": "a look at the resident size every 20 ms, which can miss a short peak",
    "children": "the processes that a backend started",
}
_KINDS = {"points": "points", "dense": "dense matrix", "sparse": "sparse matrix"}


def opening(run: Run) -> Section:
    machine = f"{counted(run.machine.cores, 'core')} of {run.machine.cpu}"
    text = f"Measured {start_time(run)} with doryben {run.doryben}, on {machine}."
    about = f"{run.description.rstrip('. ')}. " if run.description else ""
    if run.request.cases:  # The description is of the whole suite.
        about = f"{counted(len(run.cases), 'case')} picked from {without_folders(run.suite)}. "
    if run.label:
        text += f" Its label is {run.label}."
    return Section("", [Paragraph(about + text), *doubts(run)])


def start_time(run: Run) -> str:
    try:
        return f"{datetime.fromisoformat(run.started).astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    except ValueError:
        return run.started


def data_sets(run: Run) -> Section:
    """The paper's first table, with the numbers of bars."""
    cases = [case for case in run.cases if case.input]
    dims = max((len(_bars(case)) for case in cases), default=0)
    fields = any(case.input and case.input.field != 2 for case in cases)
    columns = [
        Column("Data set"),
        Column("Input"),
        Column("Field"),
        *(Column(title, numeric=True) for title in ("Points", "Threshold", "Edges", "Max dim")),
        *(Column(f"H{dim}", numeric=True, group="Bars") for dim in range(dims)),
    ]
    caption = "The data sets, their edges up to the threshold, and their bars of positive length."
    table = Table(columns, [_data_set(case, dims, fields) for case in cases], caption)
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
            _fields(run, backend),
            "yes" if backend.uses_threads else "no",
            backend.python if backend.python != run.machine.python else "",
        ]
        for backend in run.backends
    ]
    table = cells.without_empty_columns(Table([Column(title) for title in titles], rows))
    return Section("Versions and machine", [*([table] if rows else []), Bullets(_facts(run))])


def _bars(case: CaseResult) -> tuple[int, ...]:
    row = trusted_row(case.rows)
    return row.samples[0].bars if row else ()


def _data_set(case: CaseResult, dims: int, with_field: bool) -> list[Cell | str]:
    given = case.input
    assert given is not None
    kind = f"points in {given.coordinates}D" if given.coordinates else _KINDS[given.kind]
    threshold = "∞" if math.isinf(given.threshold) else f"{given.threshold:.6g}"
    bars = _bars(case)
    return [
        case_name(case),
        f"{kind}, with births" if given.births_sha256 else kind,
        f"Z/{given.field}" if with_field else "",
        cells.count(given.vertices),
        Cell(threshold, given.threshold),
        cells.count(given.edges),
        cells.count(given.max_dim),
        *(cells.count(bars[d]) if d < len(bars) else cells.NOTHING for d in range(dims)),
    ]


def _fields(run: Run, backend: BackendInfo) -> str:
    fields = sorted({backend.field_on(case.input) for case in run.cases if case.input})
    return ", ".join(f"Z/{field}" for field in fields)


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
    methods = {part for sample in samples for part in sample.memory_method.split(" + ")} - {""}
    if methods:
        words = (_MEMORY_METHODS.get(method, method) for method in sorted(methods))
        facts.append(f"Peak memory comes from {'; and from '.join(words)}.")
    counts = {row.instructions for case in run.cases for row in case.rows}
    for valgrind, path in sorted({(each.valgrind, each.code_path) for each in counts if each}):
        facts.append(f"Instructions were counted by {valgrind}, on the code path {path}.")
    if any(backend.name.startswith(("dory-ns", "dory-sparse")) for backend in run.backends):
        facts.append(DORY_TERMS["build"])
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
    if loaded := [summary for summary in measured if is_loaded(summary, run.machine.cores)]:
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


def is_loaded(summary: Summary, cores: int) -> bool:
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
        text = "Agreement needs a tool of another family, or published diagrams."
        return Paragraph(
            " ".join([*_partly_checked(run), text]),
            f"Nothing conflicts, but the diagrams are unverified in {lonely} of {total}.",
        )
    return Paragraph(f"Every repeat was checked, in {total}.", "All diagrams agree.")


def _agreed_dims(case: CaseResult) -> list[int]:
    rows = (row for row in case.rows if row.verdict != Verdict.DISAGREE)
    return sorted({dim for row in rows for dim in row.agreed_dims})


def _dimensions(dims: Sequence[int]) -> str:
    """As in "H0 and H1" or "H0 to H4"."""
    if len(dims) > 2 and dims[-1] - dims[0] == len(dims) - 1:
        return f"H{dims[0]} to H{dims[-1]}"
    return listed([f"H{dim}" for dim in dims])


def _partly_checked(run: Run) -> Iterator[str]:
    """A sentence for the unverified cases in which the same dimensions agree."""
    groups: dict[tuple[str, str], list[str]] = {}
    for case in run.cases:
        agreed = _agreed_dims(case)
        if agreed and case.input and _case_verdict(case) == Verdict.UNVERIFIED:
            others = [dim for dim in range(case.input.max_dim + 1) if dim not in agreed]
            claim = f"{_dimensions(agreed)} {'agree' if len(agreed) > 1 else 'agrees'}"
            groups.setdefault((claim, _dimensions(others)), []).append(case_name(case))
    for (claim, unchecked), where in groups.items():
        yield f"On {listed(where)}, {claim}" + (
            f", but nothing checked {unchecked}." if unchecked else "."
        )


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
    uncounted: dict[str, dict[str, list[Summary]]] = {}
    for summary in summarise(run):
        if summary.ok and summary.row.uncounted:
            cause = uncounted.setdefault(names.in_text(summary.row.uncounted).rstrip(". "), {})
            cause.setdefault(case_name(summary.case), []).append(summary)
    for why, cases in uncounted.items():
        items += [
            f"{rows}: no count of instructions: {why}." for rows in _who_and_where(cases, names)
        ]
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
        Column("Dimensions that agree"),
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
        return [case_name(case), "not measured", "", cells.NOTHING, "", "", ""]
    wrong = backends(Verdict.DISAGREE)
    alarming = verdict == Verdict.DISAGREE
    return [
        case_name(case),
        Cell(verdict.value, strong=alarming, alarming=alarming),
        "" if alarming else _dimensions(_agreed_dims(case)),
        cells.count(len(set(backends(Verdict.AGREE)) - set(wrong))),
        ", ".join(wrong),
        ", ".join(backends(Verdict.UNVERIFIED)),
        names.in_text(", ".join(case.witnesses)),
    ]
