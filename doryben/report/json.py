"""The rows of the CSV report, and what a script needs to know of their runs."""

from collections.abc import Sequence
from dataclasses import asdict

from doryben.report.names import run_names
from doryben.report.sections.doubts import doubts
from doryben.results.model import Run
from doryben.results.records import records
from doryben.results.store import StoredRun, encode

REPORT_VERSION = 1


def render(runs: Sequence[StoredRun]) -> str:
    named = {name: stored.run for name, stored in zip(run_names(runs), runs, strict=True)}
    report = {
        "report_version": REPORT_VERSION,
        "rows": [
            asdict(record) | {"run": name} for name, run in named.items() for record in records(run)
        ],
        "runs": [_about(name, run) for name, run in named.items()],
    }
    return encode(report).decode()


def _about(name: str, run: Run) -> dict[str, object]:
    return {
        "run": name,
        "suite": run.suite,
        "started": run.started,
        "doryben": run.doryben,
        "partial": run.partial,
        "warnings": [f"{doubt.lead} {doubt.text}" for doubt in doubts(run)],
        "disagreements": [found for case in run.cases for found in case.disagreements],
        "inputs": {case.name: case.input for case in run.cases},
        "backends": run.backends,
        "machine": run.machine,
        "settings": run.settings,
    }
