"""The births of the vertices, from a file of their own."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from doryben.errors import InputError
from doryben.formats.decoding import Content, Reading
from doryben.formats.tables.cells import quoted
from doryben.formats.tables.grid import are_whole
from doryben.inputs import is_sparse
from doryben.support.units import counted


def file_of_births(births: str | None, data: str | os.PathLike[str]) -> Path | None:
    """The file that --births names, here or beside the data. None if it names no file."""
    if births is None or births == "diagonal":
        return None
    places = Path(births).expanduser(), Path(data).parent / births
    return next((p for p in places if os.path.exists(p) and not os.path.isdir(p)), None)  # noqa: PTH110, PTH112


def with_births(content: Content, listing: Content, reading: Reading) -> Content:
    """`listing` has a number for each vertex: in their order, or each beside its vertex's name."""
    values, names, file = listing.data, listing.labels, listing.wording.name
    count, edges = content.data.shape[0], is_sparse(content.data)
    if len(values) == 1 and names is None:
        values = values.T
    elif values.shape[1] == 2 and names is None and are_whole(values[:, 0]):
        values, names = values[:, 1:], values[:, 0].astype(np.int64)
    if values.shape[1] != 1:
        raise InputError(
            f"{file} has {values.shape[1]} columns of numbers, but --births takes one, with or "
            "without the names of the vertices before it"
        )
    births = values[:, 0]
    for row in np.flatnonzero(~np.isfinite(births))[:1]:
        place = listing.wording.cell(*(row, 0)[:: 1 if len(listing.data) > 1 else -1])
        raise listing.wording.fault(place, "a birth must be a finite number")
    labels = content.labels
    if labels is None and names is not None and (edges or names.dtype != object):
        # Vertices with no names are numbered from 0, but a file may count its rows from 1.
        first = 0 if edges else int(names.min() == 1)
        labels = np.arange(first, first + count)
    if names is not None and labels is not None:
        rows = {str(name): row for row, name in enumerate(names)}
        for label in [label for label in map(str, labels) if label not in rows][:1]:
            raise InputError(f"{file} has no birth for {quoted(label)}, a vertex of {reading.name}")
        if len(rows) < len(names):
            raise InputError(f"{file} names a vertex twice: give each one birth")
        order = [rows.pop(str(label), -1) for label in labels]
        if -1 in order:
            raise reading.refusal("names a vertex twice, so births cannot be found by name")
        if edges and rows:  # The others are vertices with no edge.
            others = list(rows.values())
            labels = np.concatenate([labels.astype(object), names[others].astype(object)])
            content, order = replace(content, labels=labels), order + others
        births = births[order]
    elif edges and labels is not None and labels.dtype == object:
        raise InputError(
            f"{file} must name the vertex of each birth in a first column, as the vertices of "
            f"{reading.name} have names and no order"
        )
    if edges and len(births) > count:
        content.data.resize((len(births), len(births)))
        reading.note(
            f"{file} adds {counted(len(births) - count, 'vertex', 'vertices')} with no edge"
        )
        if content.labels is not None and len(content.labels) < len(births):
            content = replace(content, labels=np.arange(1, len(births) + 1))
    elif len(births) != count:
        raise InputError(
            f"{file} holds {counted(len(births), 'birth')}, but {reading.name} has "
            f"{counted(count, 'vertex', 'vertices')}"
        )
    reading.note(f"the births are from {file}")
    return replace(content, births=births)
