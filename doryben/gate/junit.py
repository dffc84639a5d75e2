"""A gate as JUnit XML: a test for each row. It has a failure or an error unless the gate passed."""

from collections.abc import Iterator
from xml.etree import ElementTree

from doryben.gate.findings import Conclusion, Finding, Gate, Outcome
from doryben.gate.markdown import figures
from doryben.report.escaping import one_line
from doryben.report.names import case_name

_TAGS = {
    Conclusion.DISAGREEMENT: "failure",
    Conclusion.FAILED: "failure",
    Conclusion.NO_EVIDENCE: "error",
}


def write(gate: Gate) -> str:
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
    for finding in gate.findings:
        undecided = finding.outcome in (Outcome.INCONCLUSIVE, Outcome.NO_BASELINE)
        tag = _TAGS.get(gate.conclusion_of(finding), "skipped" if undecided else "system-out")
        facts = finding.outcome, finding.note, finding.measured, *figures(finding)
        yield _test(case_name(finding.case), _name(finding), tag, "; ".join(filter(None, facts)))


def _name(finding: Finding) -> str:
    threads = f"threads={finding.threads}" if finding.threads else ""
    return ", ".join(filter(None, (finding.backend, threads, finding.budget)))


def _test(group: str, name: str, tag: str, text: str) -> ElementTree.Element:
    test = ElementTree.Element("testcase", classname=one_line(group), name=one_line(name))
    attributes = {} if tag == "system-out" else {"message": one_line(text)}
    ElementTree.SubElement(test, tag, attributes).text = one_line(text)
    return test
