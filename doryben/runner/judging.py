"""The verdicts of a case's rows, from the diagrams that their samples stored."""

from functools import cache
from pathlib import Path

from msgspec.structs import replace

from doryben.catalogue.loading import PublishedDiagrams
from doryben.compare.compare import Witness
from doryben.compare.verdicts import judge_case, worst_verdict
from doryben.diagrams import Diagram
from doryben.measure.worker.arrays import load_problem
from doryben.precision import parse_precision
from doryben.results.model import CaseResult, Run
from doryben.results.store import load_diagram
from doryben.runner.staging import StagedCase


def judged(case: CaseResult, staged: StagedCase, run: Run, folder: Path) -> CaseResult:
    """The case with every repeat checked against the other backends and published diagrams."""

    @cache  # one array for each hash, so that equal diagrams are known to be so without a look
    def bars(digest: str) -> Diagram:
        return load_diagram(folder, digest)

    witnesses = [
        Witness(
            name=backend.name,
            diagrams=dict(enumerate(map(bars, sample.diagrams))),
            precision=parse_precision(backend.precision),
            family=backend.family,
            field=backend.field,
        )
        for row in case.rows
        for backend in [run.backend(row.backend)]
        for sample in row.samples
    ]
    if not witnesses:
        return case
    witnesses += map(_published_witness, staged.published)
    problem = load_problem(staged.problem, field=2, mapped=True)
    judgement = judge_case(case.name, problem, witnesses)
    verdicts = iter(judgement.verdicts)
    rows = [
        replace(row, verdict=worst_verdict([next(verdicts) for _ in row.samples]))
        for row in case.rows
    ]
    return replace(case, rows=tuple(rows), disagreements=judgement.disagreements)


def answers(case: CaseResult) -> frozenset[object]:
    """The verdicts cannot change while this stays the same."""
    return frozenset(
        (row.backend, row.threads, sample.diagrams) for row in case.rows for sample in row.samples
    )


def _published_witness(published: PublishedDiagrams) -> Witness:
    return Witness(
        name=f"published {published.tool}",
        diagrams=published.diagrams,
        precision=published.precision,
        field=2,
        published=True,
        finite_h0=published.finite_h0,
    )
