"""Who is right, and who gave no answer."""

from doryben.report import cells
from doryben.report.document import Block, Bullets, Cell, Column, Paragraph, Section, Table
from doryben.report.names import BackendNames, case_name, thread_words
from doryben.results.model import CaseResult, Run, Status
from doryben.results.summary import Summary, summarise
from doryben.results.verdict import Verdict
from doryben.support.units import counted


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
