"""A line for each case, backend and thread count."""

import csv
import io
from collections.abc import Sequence
from dataclasses import astuple, fields

from doryben.report.escaping import csv_text
from doryben.report.names import run_names
from doryben.results.records import Record, records
from doryben.results.store import StoredRun


def render(runs: Sequence[StoredRun]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*(column.name for column in fields(Record)), "run"])
    for name, stored in zip(run_names(runs), runs, strict=True):
        writer.writerows(map(_field, (*astuple(record), name)) for record in records(stored.run))
    return stream.getvalue()


def _field(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return csv_text(value) if isinstance(value, str) else value
