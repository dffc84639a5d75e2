"""Regular text at the speed of pandas' parser. What is not regular is left to the plain one."""

import contextlib
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from doryben.formats.tables.cells import are_plain_words
from doryben.formats.tables.table import Body, Integers
from doryben.formats.text.dialect import Dialect, comment_in
from doryben.inputs.rounding import Floats

_LONG_LINE = 2000  # bytes; with more, pandas spends its time on making columns
# Before 3.1 the default parser could be off in the last bit.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def _count_lines(chunk: bytes) -> int:
    """Quicker than `bytes.count`, and it lets other threads run."""
    ends = np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))
    return int(ends) + (not chunk.endswith(b"\n"))


def parse_in_bulk(chunk: bytes, dialect: Dialect) -> Body | None:
    """What `Body.of_rows` makes of these lines, counted from 0; None unless all are plain rows."""
    if b"\0" in chunk or (b"#" in chunk and re.search(rb"#(?<=[ \t]#)", chunk)):
        return None
    if dialect.separator is None and b";" in chunk:
        chunk = re.sub(rb";[ \t]*(?![^\n])", b"", chunk)
    lines = np.arange(_count_lines(chunk))
    long_lines = len(chunk) > _LONG_LINE * len(lines)
    for parse in (_as_one_column, _as_frame) if long_lines else (_as_frame,):
        with contextlib.suppress(ValueError, OverflowError):
            if (body := parse(chunk, lines, dialect)) is not None:
                return body if _all_rows_count(body, chunk) else None
    return None


def _read(chunk: bytes | bytearray, separator: str, dialect: Dialect, **more: Any) -> Any:
    return pd.read_csv(
        io.BytesIO(chunk),
        sep=separator,
        decimal=dialect.notation.decimal,
        header=None,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **more,
        **_EXACT,
    )


def _as_frame(chunk: bytes, lines: Integers, dialect: Dialect) -> Body | None:
    separator = dialect.separator
    # It turns the parser's quickest path off, and only a quote after a space needs it.
    spaced_quotes = b'"' in chunk and b' "' in chunk
    frame = _read(chunk, separator or r"\s+", dialect, skipinitialspace=spaced_quotes)
    rows, width = frame.shape
    if rows != len(lines) or not isinstance(frame.index, pd.RangeIndex):
        return None
    # pandas pads a short row without a word.
    padded = frame[width - 1].isna().any()
    if padded and (not separator or chunk.count(separator.encode()) != rows * (width - 1)):
        return None
    values = np.empty((rows, width))
    places, words = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=object)]
    for column, cells in frame.items():
        if cells.dtype.kind in "iuf":
            values[:, column] = cells.to_numpy()
        elif pd.api.types.infer_dtype(cells) == "string":
            texts = cells.to_numpy(dtype=object, na_value="")
            values[:, column], word_rows, found = _parse_text(texts, dialect)
            places.append(word_rows * width + column)
            words.append(found)
        else:
            return None
    widths = np.broadcast_to(width, rows)
    return Body(values.ravel(), widths, lines, np.concatenate(places), np.concatenate(words))


def _parse_text(cells: Any, dialect: Dialect) -> tuple[Floats, Integers, Any]:
    """The values of a column that has words, their rows, and the words."""
    if are_plain_words(cells.tolist()):
        return np.full(len(cells), np.nan), np.arange(len(cells)), cells
    codes, distinct = pd.factorize(cells)
    distinct = np.array([cell.strip() for cell in distinct], dtype=object)
    parsed = [dialect.notation.parse(cell) for cell in distinct]
    rows = np.flatnonzero(np.array([value is None for value in parsed])[codes])
    return np.array(parsed, dtype=np.float64)[codes], rows, distinct[codes[rows]]


def _as_one_column(chunk: bytes, lines: Integers, dialect: Dialect) -> Body | None:
    """Long lines, of any lengths. Only the first cell of each may be a word."""
    mark = (dialect.separator or " ").encode()
    chunk = chunk if chunk.endswith(b"\n") else chunk + b"\n"
    if dialect.separator is None and (
        b"\t" in chunk or re.search(rb"^ | [ \n]|\n ", chunk[:65536])
    ):
        chunk = b"\n".join(b" ".join(row.split()) for row in chunk.split(b"\n"))
    # The separator ends a line for pandas, and each line's label gives way to zeros.
    column = bytearray(chunk)
    marks = np.frombuffer(chunk, np.uint8) == ord(mark)
    widths, names, start = np.empty_like(lines), np.empty(len(lines), dtype=object), 0
    for row in range(len(lines)):
        end = chunk.index(b"\n", start)
        cut = chunk.index(mark, start, end)
        name = chunk[start:cut]
        if name.count(b'"') % 2 or chunk.find(b'"', cut, end) >= 0:
            return None
        widths[row] = np.count_nonzero(marks[start:end]) + 1
        names[row] = (dialect.split(name.decode()) or [""])[0]
        column[start:cut], column[end] = b"0" * len(name), ord(mark)
        start = end + 1
    frame = _read(column, "\x1f", dialect, skip_blank_lines=False, lineterminator=mark.decode())
    if frame.shape != (widths.sum(), 1) or frame[0].dtype.kind not in "iuf":
        return None
    values = frame[0].to_numpy(dtype=np.float64, copy=True)
    if dialect.separator is None and (np.isnan(values).any() or "" in names):
        return None  # Two spaces in a row are no empty cell.
    starts = np.cumsum(widths) - widths
    values[starts], word_rows, words = _parse_text(names, dialect)
    return Body(values, widths, lines, starts[word_rows], words)


def _all_rows_count(body: Body, chunk: bytes) -> bool:
    """Whether no row is a comment or empty, for the plain parser would leave those out."""
    missing = np.isnan(body.values)
    if not missing.any():
        return True
    if np.logical_and.reduceat(missing, body.starts).any():
        return False
    if not any(mark in chunk for mark in b"#%/`"):
        return True
    words = "\n" + "\n".join(body.words.tolist())
    return not any(comment_in(word) is not None for word in re.findall(r"\n([#%/`].*)", words))
