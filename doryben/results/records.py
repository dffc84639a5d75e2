"""Summaries as flat records: the columns of the CSV and JSON reports, and of a notebook's table."""

import math
from dataclasses import dataclass

from doryben.results.model import Run
from doryben.results.summary import Summary, fastest, slowdown, summarise_case


@dataclass(frozen=True)
class Record:
    """Scripts depend on these names. A figure that was not measured is None."""

    case: str
    backend: str
    threads: int
    repeats: int
    status: str
    reason: str
    verdict: str
    wall_s: float | None
    cpu_s: float | None
    peak_rss_bytes: int | None
    added_rss_bytes: int | None
    wall_min_s: float | None
    wall_max_s: float | None
    wall_spread_s: float | None
    ratio_to_fastest: float | None
    stand_in: bool
    model: bool
    oversubscribed: bool
    partial: bool
    vertices: int | None
    edges: int | None
    input_sha256: str
    backend_spelling: str
    backend_version: str


def records(run: Run) -> list[Record]:
    """A record for each case, backend and thread count."""
    found = []
    for case in run.cases:
        summaries = summarise_case(run, case)
        best = fastest(summaries)
        found += [_record(run, summary, best) for summary in summaries]
    return found


def _record(run: Run, summary: Summary, best: Summary | None) -> Record:
    case, row = summary.case, summary.row
    return Record(
        case=case.name,
        backend=summary.backend.name,
        threads=row.threads,
        repeats=len(row.samples),
        status=row.status.value,
        reason=row.reason,
        verdict=row.verdict.value,
        wall_s=_known(summary.wall_s),
        cpu_s=_known(summary.cpu_s),
        peak_rss_bytes=round(summary.peak_rss_bytes) if summary.ok else None,
        added_rss_bytes=round(summary.added_rss_bytes) if summary.ok else None,
        wall_min_s=_known(summary.wall_min_s),
        wall_max_s=_known(summary.wall_max_s),
        wall_spread_s=_known(summary.wall_spread_s),
        ratio_to_fastest=_known(slowdown(summary, best)),
        stand_in=case.stand_in,
        model=case.model,
        oversubscribed=row.oversubscribed,
        partial=run.partial,
        vertices=case.input.vertices if case.input else None,
        edges=case.input.edges if case.input else None,
        input_sha256=case.input.sha256 if case.input else "",
        backend_spelling=row.backend,
        backend_version=summary.backend.version,
    )


def _known(figure: float) -> float | None:
    return None if math.isnan(figure) else figure
