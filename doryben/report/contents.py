"""Which sections a report has, and in which order."""

from collections.abc import Sequence

from doryben.report.document import Document
from doryben.report.names import without_folders
from doryben.report.sections import details, measurements, peers, scaling, setting, verdicts
from doryben.report.side_by_side import side_by_side
from doryben.results.store import StoredRun

_SECTIONS = (
    setting.opening,
    verdicts.verdicts,
    setting.data_sets,
    measurements.time_and_memory,
    peers.head_to_head,
    peers.own_family,
    scaling.thread_speedups,
    scaling.growth,
    verdicts.not_measured,
    measurements.published_figures,
    measurements.every_row,
    details.details,
    setting.versions_and_machine,
)


def build_document(runs: Sequence[StoredRun]) -> Document:
    """The report of one run, or of several side by side."""
    if len(runs) > 1:
        return side_by_side(runs)
    run = runs[0].run
    return Document(f"doryben: {without_folders(run.suite)}", [build(run) for build in _SECTIONS])
