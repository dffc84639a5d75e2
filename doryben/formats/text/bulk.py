"""Regular text at the speed of pandas' parser. What is not regular is left to the plain one."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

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


def parse_in_bulk(chunk: bytes, first_line: int, dialect: Dialect) -> Body | None:
    """What `Body.of_rows` makes of these lines; None unless each of them is a plain row."""
    if b"\0" in chunk or (b"#" in chunk and re.search(rb"\d[ \t]+#", chunk)):
        return None
    count = chunk.count(b"\n") + (not chunk.endswith(b"\n"))
    lines = np.arange(first_line, first_line + count)
    parse = _as_one_column if len(chunk) > _LONG_LINE * count else _as_frame
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            body = parse(chunk, lines, dialect)
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        return None
    return body if body is not None and _all_rows_count(body) else None


def _read(chunk: bytes, separator: str, dialect: Dialect, **more: Any) -> Any:
    return pd.read_csv(
        io.BytesIO(chunk),
        sep=separator,
        decimal=dialect.notation.decimal,
        header=None,
        index_col=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **more,
        **_EXACT,
    )


def _as_frame(chunk: bytes, lines: Integers, dialect: Dialect) -> Body | None:
    separator = dialect.separator
    frame = _read(chunk, separator or r"\s+", dialect, skipinitialspace=True)
    rows, width = frame.shape
    if rows != len(lines):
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
            values[:, column], word_rows, found = _parse_text(cells, dialect)
            places.append(word_rows * width + column)
            words.append(found)
        else:
            return None
    widths = np.full(rows, width)
    return Body(values.ravel(), widths, lines, np.concatenate(places), np.concatenate(words))


def _parse_text(cells: Any, dialect: Dialect) -> tuple[Floats, Integers, Any]:
    """The values of a column that has words, their rows, and the words."""
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object, na_value=""))
    distinct = np.array([cell.strip() for cell in distinct], dtype=object)
    parsed = [dialect.notation.parse(cell) for cell in distinct]
    rows = np.flatnonzero(np.array([value is None for value in parsed])[codes])
    return np.array(parsed, dtype=np.float64)[codes], rows, distinct[codes[rows]]


def _as_one_column(chunk: bytes, lines: Integers, dialect: Dialect) -> Body | None:
    """Long lines, of any lengths. Only the first cell of each may be a word."""
    mark = (dialect.separator or " ").encode()
    rows = chunk.removesuffix(b"\n").split(b"\n")
    if dialect.separator is None:
        rows = [_single_spaced(row) for row in rows]
    firsts, _, rests = zip(*(row.partition(mark) for row in rows), strict=True)
    if not all(rests) or any(b'"' in rest for rest in rests):
        return None
    widths = np.array([rest.count(mark) + 2 for rest in rests])
    column = b"".join(b"0\n" + rest + b"\n" for rest in rests).replace(mark, b"\n")
    frame = _read(column, "\x1f", dialect, skip_blank_lines=False)
    if frame.shape != (widths.sum(), 1) or frame[0].dtype.kind not in "iuf":
        return None
    values = frame[0].to_numpy(dtype=np.float64, copy=True)
    starts = np.cumsum(widths) - widths
    names = pd.Series([(dialect.split(first.decode()) or [""])[0] for first in firsts])
    values[starts], word_rows, words = _parse_text(names, dialect)
    return Body(values, widths, lines, starts[word_rows], words)


def _single_spaced(row: bytes) -> bytes:
    return b" ".join(row.split()) if b"  " in row or b"\t" in row else row.strip()


def _all_rows_count(body: Body) -> bool:
    """Whether no row is a comment or empty, for the plain parser would leave those out."""
    if not np.isnan(body.values[body.starts]).any():
        return True
    present = ~np.isnan(body.values)
    if not np.logical_or.reduceat(present, body.starts).all():
        return False
    words = "\n" + "\n".join(body.words)
    return not any(comment_in(word) is not None for word in re.findall(r"\n([#%/`].*)", words))
