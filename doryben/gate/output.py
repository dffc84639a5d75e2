"""A gate as markdown, fit for a pull request, and as JUnit XML."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from xml.etree import ElementTree

from doryben.gate.rulings import Change, Conclusion, Gate, Outcome, Ruling
from doryben.report import markdown
from doryben.report.cells import instructions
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
from doryben.report.escaping import one_line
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


def as_markdown(gate: Gate) -> str:
    """The conclusion, whatever stands in the way of a pass, and the rows, worst first."""
    counts = Counter(ruling.outcome for ruling in gate.rulings)
    title = _TITLES[gate.conclusion]
    if gate.conclusion == Conclusion.PASSED and Outcome.INCONCLUSIVE in counts:
        title = "Gate not failed, but inconclusive"
    tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    blocks: list[Block] = [Paragraph(f"Rows: {tally}.")] if tally else []
    blocks += [Paragraph(text, alarming=True) for text in (*gate.disagreements, *gate.gaps)]
    tables = [
        (rows[0].severity, make(gate, rows))
        for make, budgeted in ((_comparisons, False), (_budgets, True))
        if (rows := [ruling for ruling in gate.rulings if bool(ruling.budget) == budgeted])
    ]
    blocks += [table for _, table in sorted(tables, key=lambda entry: entry[0])]
    if notes := [text for text in (gate.method, *gate.notes) if text]:
        blocks.append(Bullets(notes))
    return markdown.write(Document(title, [Section("", blocks)]))


def _figures(gate: Gate, ruling: Ruling) -> list[str]:
    """A compared row's time or count, the change in it with its interval, and its added memory."""
    show = (lambda count: instructions(count).text) if gate.on_instructions else format_seconds
    return [_arrow(ruling.work, show), _growth(ruling.work), _arrow(ruling.memory, format_size)]


def _comparisons(gate: Gate, rulings: Sequence[Ruling]) -> Table:
    work = ("Instructions", "Change") if gate.on_instructions else ("Time", "Change (interval)")
    titles = *work, "Added memory"
    columns = [*_ROW, *(Column(title, numeric=True) for title in titles), Column("Note")]
    return Table(
        columns, [[*_row(gate, each), *_figures(gate, each), each.note] for each in rulings]
    )


def _budgets(gate: Gate, rulings: Sequence[Ruling]) -> Table:
    columns = [*_ROW, Column("Budget"), Column("Measured", numeric=True), Column("Note")]
    rows = [[*_row(gate, each), each.budget, each.measured, each.note] for each in rulings]
    return Table(columns, rows)


def _row(gate: Gate, ruling: Ruling) -> list[Cell | str]:
    fails = gate.conclusion_of(ruling) != Conclusion.PASSED
    threads = str(ruling.threads or "")
    return [Cell(ruling.outcome, strong=fails), case_name(ruling.case), ruling.backend, threads]


def _arrow(change: Change | None, show: Callable[[float], str]) -> str:
    return f"{show(change.before)} → {show(change.after)}" if change else ""


def _growth(change: Change | None) -> str:
    if change is None:
        return ""
    if change.interval is None:
        return _signed(change.after / change.before)
    low, high = change.interval
    bounds = (
        f"{_signed(low)} to {_signed(high)}" if high < _WIDEST_SHOWN * low else "too wide to tell"
    )
    return f"{_signed(change.after / change.before)} ({bounds})"


def _signed(ratio: float) -> str:
    if ratio >= 10:
        return f"×{ratio:.3g}"
    return format_percentage(ratio - 1, signed=True).replace("-", "−")


_TAGS = {
    Conclusion.DISAGREEMENT: "failure",
    Conclusion.FAILED: "failure",
    Conclusion.NO_EVIDENCE: "error",
}


def as_junit(gate: Gate) -> str:
    """A test for each row. There is a failure or an error unless the gate passed."""
    tests = list(_tests(gate))
    counts = {
        attribute: str(sum(test.find(tag) is not None for test in tests))
        for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped"))
    }
    root = ElementTree.Element("testsuites", counts, tests=str(len(tests)))
    ElementTree.SubElement(root, "testsuite", root.attrib, name="doryben gate").extend(tests)
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return content.decode() + "\n"


def _tests(gate: Gate) -> Iterator[ElementTree.Element]:
    for number, text in enumerate(gate.disagreements, start=1):
        yield _test("run", f"disagreement {number}", "failure", text)
    for number, text in enumerate(gate.gaps, start=1):
        yield _test("run", f"evidence {number}", "error", text)
    for ruling in gate.rulings:
        undecided = ruling.outcome in (Outcome.INCONCLUSIVE, Outcome.NO_BASELINE)
        tag = _TAGS.get(gate.conclusion_of(ruling), "skipped" if undecided else "system-out")
        facts = ruling.outcome, ruling.note, ruling.measured, *_figures(gate, ruling)
        yield _test(case_name(ruling.case), _name(ruling), tag, "; ".join(filter(None, facts)))


def _name(ruling: Ruling) -> str:
    threads = f"threads={ruling.threads}" if ruling.threads else ""
    return ", ".join(filter(None, (ruling.backend, threads, ruling.budget)))


def _test(group: str, name: str, tag: str, text: str) -> ElementTree.Element:
    test = ElementTree.Element("testcase", classname=one_line(group), name=one_line(name))
    attributes = {} if tag == "system-out" else {"message": one_line(text)}
    ElementTree.SubElement(test, tag, attributes).text = one_line(text)
    return test
