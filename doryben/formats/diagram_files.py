"""Diagrams in the files of any tool, and doryben's own CSV."""

import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from doryben.diagrams import Diagram
from doryben.errors import InputError
from doryben.formats.decoding import name_of, read_bytes, to_utf8
from doryben.formats.diagram_text import CSV_HEADER, Bars, parse_text
from doryben.formats.printed_precision import precision_of_values
from doryben.precision import Precision

__all__ = ["CSV_HEADER", "DiagramFile", "read_diagrams", "write_csv"]

_ROWS_AT_ONCE = 1 << 16
_HIGHEST_DIM = 1000


@dataclass(frozen=True, eq=False)
class DiagramFile:
    diagrams: dict[int, Diagram]
    """By dimension, sorted, without bars of length zero."""
    precision: Precision
    """What the file's numbers imply."""
    labelled: bool = True
    """False when neither the file nor its name says which dimension its one diagram has."""
    complete: bool = False
    """The file names every dimension that was computed, so an absent one is not an empty one."""
    finite_h0: bool = False
    """It lists the finite deaths of H0, and nothing else."""

    def up_to(self, max_dim: int) -> list[Diagram]:
        """A diagram for each dimension from 0; an absent one is empty."""
        return [self.diagrams.get(dim, np.empty((0, 2))) for dim in range(max_dim + 1)]


def read_diagrams(path: str | os.PathLike[str], *, dim: int | None = None) -> DiagramFile:
    """Read doryben's CSV, columns of text, .npy, Ripser's output or a gudhi persistence file.

    A file without dimensions holds `dim`, or else the one in a name such as `o3.H1.txt`. Failing
    that it is not `labelled`, and its diagram is filed under 1.
    """
    name, raw = name_of(path), read_bytes(path)
    if raw.startswith(b"\x93NUMPY"):
        bars = _parse_npy(raw, name)
    else:
        # A terminal's colour and progress codes end up in Ripser's saved output.
        bars = parse_text(to_utf8(re.sub(rb"\x1b\[[\d;]*[Km]", b"", raw), name).decode(), name)
    ends = _checked_ends(bars, name)
    if bars.dims is not None:
        dims = sorted({*_checked_dims(bars, bars.dims, name), *bars.declared})
        diagrams = {dim: _tidy(ends[bars.dims == dim]) for dim in dims}
        return DiagramFile(diagrams, bars.precision, complete=bool(bars.declared))
    if bars.deaths_only:
        return DiagramFile(
            {0: _tidy(ends)}, bars.precision, complete=True, finite_h0=not np.isinf(ends).any()
        )
    in_name = re.search(r"(?<![A-Za-z\d])H(\d)(?![A-Za-z\d])", Path(name).name, re.IGNORECASE)
    if dim is None and in_name is None:
        return DiagramFile({1: _tidy(ends)}, bars.precision, labelled=False, complete=True)
    dim = int(in_name[1]) if dim is None and in_name else dim
    return DiagramFile({dim or 0: _tidy(ends)}, bars.precision, complete=True)


def write_csv(diagrams: Sequence[Diagram], stream: TextIO) -> None:
    """Write `dim,birth,death` rows whose lengths read back exactly."""
    stream.write(CSV_HEADER + "\n")
    for dim, bars in enumerate(diagrams):
        for start in range(0, len(bars), _ROWS_AT_ONCE):
            # The JSON encoder prints the shortest exact digits, several times as fast as repr.
            nested = msgspec.json.encode(bars[start : start + _ROWS_AT_ONCE].tolist()).decode()
            rows = nested[2:-2].replace("],[", f"\n{dim},").replace("null", "inf")
            stream.write(f"{dim},{rows}\n")


def _parse_npy(raw: bytes, name: str) -> Bars:
    try:
        stream = io.BytesIO(raw)
        old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = header(stream)
        if dtype.kind not in "fiu":
            raise ValueError(f"it holds {dtype.name} values; save one array of numbers")
        # A view of the bytes at hand, so that a header's promise allocates nothing.
        flat = np.frombuffer(raw, dtype, offset=stream.tell())
        table = flat.reshape(shape, order="F" if by_column else "C").astype(np.float64)
    except Exception as error:  # numpy's header parser raises half a dozen kinds.
        raise InputError(f"{name} is not a usable .npy file: {error}") from None
    if table.ndim == 3 and len(table) == 1:
        table = table[0]
    if table.shape == (0,):
        table = table.reshape(0, 2)
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise InputError(
            f"{name} has the shape {table.shape}, but a diagram has the columns birth and death, "
            "or dim, birth and death"
        )
    return Bars.from_table(
        table, np.arange(len(table)), "row", lambda _: precision_of_values(table)
    )


def _checked_ends(bars: Bars, name: str) -> Diagram:
    births, deaths = bars.births, bars.deaths
    ends = np.column_stack([births, np.where((deaths == -1) & (births > -1), np.inf, deaths)])
    for row in np.flatnonzero(~(np.isfinite(births) & (ends[:, 1] >= births)))[:1]:
        raise InputError(
            f"{name}, {bars.place(row)}: ({births[row]}, {deaths[row]}) is no bar. A birth is "
            "finite, and its death is no earlier; never is inf, -1 or a blank."
        )
    return ends


def _checked_dims(bars: Bars, dims: NDArray[np.float64], name: str) -> list[int]:
    for row in np.flatnonzero((dims != dims.round()) | (dims < 0) | (dims > _HIGHEST_DIM))[:1]:
        raise InputError(
            f"{name}, {bars.place(row)}: {dims[row]:g} is no dimension. The columns of a diagram "
            "are birth and death, or dim, birth and death."
        )
    return [int(dim) for dim in np.unique(dims)]


def _tidy(bars: Diagram) -> Diagram:
    lasting = np.ascontiguousarray(bars[bars[:, 1] > bars[:, 0]])
    return np.sort(lasting.view(np.complex128), axis=0, kind="stable").view(np.float64)
