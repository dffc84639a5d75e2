"""A gate as markdown, fit for a pull request."""

from collections import Counter
from collections.abc import Callable, Sequence

from doryben.gate.findings import Change, Conclusion, Finding, Gate, Outcome
from doryben.report import markdown
from doryben.report.document import (
    Block,
    Bullets,
    Cell,
    Column,
    Document,
    Paragraph,
    Section,
    Table,
)
from doryben.report.names import case_name
from doryben.support.units import format_percentage, format_seconds, format_size

_TITLES = {
    Conclusion.DISAGREEMENT: "Gate failed: diagrams disagree",
    Conclusion.FAILED: "Gate failed",
    Conclusion.NO_EVIDENCE: "Gate failed for lack of evidence",
    Conclusion.PASSED: "Gate passed",
}
_WIDEST_SHOWN = 1000
_ROW = [Column("Result"), Column("Case"), Column("Backend"), Column("Threads", numeric=True)]


def write(gate: Gate) -> str:
    """The conclusion, whatever stands in the way of a pass, and the rows, worst first."""
    counts = Counter(finding.outcome for finding in gate.findings)
    title = _TITLES[gate.conclusion]
    if gate.conclusion == Conclusion.PASSED and Outcome.INCONCLUSIVE in counts:
        title = "Gate not failed, but inconclusive"
    tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    blocks: list[Block] = [Paragraph(f"Rows: {tally}.")] if tally else []
    blocks += [Paragraph(text, alarming=True) for text in (*gate.disagreements, *gate.gaps)]
    tables = [
        (rows[0].severity, make(gate, rows))
        for make, budgeted in ((_comparisons, False), (_budgets, True))
        if (rows := [finding for finding in gate.findings if bool(finding.budget) == budgeted])
    ]
    blocks += [table for _, table in sorted(tables, key=lambda entry: entry[0])]
    if notes := [text for text in (gate.method, *gate.notes) if text]:
        blocks.append(Bullets(notes))
    return markdown.write(Document(title, [Section("", blocks)]))


def figures(finding: Finding) -> list[str]:
    """A compared row's time, the change in it with its interval, and its added memory."""
    time, memory = finding.time, finding.memory
    return [_arrow(time, format_seconds), _growth(time), _arrow(memory, format_size)]


def _comparisons(gate: Gate, findings: Sequence[Finding]) -> Table:
    titles = "Time", "Change (interval)", "Added memory"
    columns = [*_ROW, *(Column(title, numeric=True) for title in titles), Column("Note")]
    return Table(columns, [[*_row(gate, each), *figures(each), each.note] for each in findings])


def _budgets(gate: Gate, findings: Sequence[Finding]) -> Table:
    columns = [*_ROW, Column("Budget"), Column("Measured", numeric=True), Column("Note")]
    rows = [[*_row(gate, each), each.budget, each.measured, each.note] for each in findings]
    return Table(columns, rows)


def _row(gate: Gate, finding: Finding) -> list[Cell | str]:
    fails = gate.conclusion_of(finding) != Conclusion.PASSED
    threads = str(finding.threads or "")
    return [Cell(finding.outcome, strong=fails), case_name(finding.case), finding.backend, threads]


def _arrow(change: Change | None, show: Callable[[float], str]) -> str:
    return f"{show(change.before)} → {show(change.after)}" if change else ""


def _growth(change: Change | None) -> str:
    if change is None:
        return ""
    low, high = change.interval
    bounds = (
        f"{_signed(low)} to {_signed(high)}" if high < _WIDEST_SHOWN * low else "too wide to tell"
    )
    return f"{_signed(change.after / change.before)} ({bounds})"


def _signed(ratio: float) -> str:
    if ratio >= 10:
        return f"×{ratio:.3g}"
    return format_percentage(ratio - 1, signed=True).replace("-", "−")
