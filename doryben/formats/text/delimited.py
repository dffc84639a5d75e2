"""Delimited text as a table."""

import functools
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from doryben import limits
from doryben.formats.reading import Reading
from doryben.formats.tables.heading import HEAD_ROWS, count_heading
from doryben.formats.tables.table import Body, Row, Table, filled
from doryben.formats.text.dialect import Dialect, comment_in, sniff
from doryben.formats.text.tidying import tidied
from doryben.support.units import counted

BULK_FROM = 1 << 20
"""Bytes. Less is parsed cell by cell sooner than pandas is imported."""
CHUNK = 1 << 21
"""Bytes for one thread. Larger chunks spend their time on touching new pages."""

_HEAD_BYTES = 1 << 15
_BLANK = re.compile(r'[\s,;|"]*')
_EXCEL_HINT = re.compile(r'"?sep=.?"?\s*', re.IGNORECASE)


def read_delimited(text: bytes, reading: Reading) -> Table:
    """`text` is UTF-8, with "\\n" for every line end."""
    text = tidied(text)
    head, comments, end = _head(text)
    if not head:
        raise reading.refusal("is empty: it holds no numbers")
    dialect = sniff([line for _, line in head], b"," in text, reading)
    rows = [Row(number, dialect.split(line)) for number, line in head]
    rows = [row for row in rows if any(row.cells)]
    promise = rows.pop(0) if _starts_with_a_count(rows, dialect) else None
    count = count_heading(rows, dialect.notation, reading, spaced=dialect.separator is None)
    first = Body.of_rows(rows[count:], dialect.notation)
    body = read_body(text, end, head[-1][0] + 1, dialect, reading, first, skipped=len(comments))
    if not len(body.lines):
        raise reading.refusal(
            f"is empty: it holds no numbers, only text such as {head[0][1][:40]!r}"
        )
    if promise:
        _check_count(promise, len(body.lines), reading)
    above = [Row(line, dialect.split(said)) for line, said in comments if line < body.lines[0]]
    return Table(body, rows[:count], speller(text, dialect), comment=above[-1] if above else None)


def _starts_with_a_count(rows: list[Row], dialect: Dialect) -> bool:
    """PHYLIP's matrices and .xyz files give the number of rows, and then labelled rows."""
    if len(rows) < 3 or not re.fullmatch(r"\d{1,30}", "\t".join(filled(rows[0].cells))):
        return False
    last = dialect.notation.parse_all(filled(rows[-1].cells))
    return len(last) > 2 and last[0] is None and dialect.notation.parse(rows[1].cells[0]) is None


def _check_count(promise: Row, rows: int, reading: Reading) -> None:
    if int(promise.cells[0]) != rows:
        raise reading.fault(
            f"line {promise.line}",
            f"it promises {int(promise.cells[0]):,} rows, but the file holds {rows:,}. "
            "Is it truncated? If that is no count, remove it.",
        )
    reading.note(f"line {promise.line} counts the rows")


def speller(text: bytes, dialect: Dialect) -> Callable[[int], list[str]]:
    """A way to look a line up again, which costs nothing until it is used."""
    lines = functools.cache(lambda: text.split(b"\n"))
    return lambda line: dialect.split(lines()[line - 1].decode())


def read_body(
    text: bytes,
    start: int,
    line: int,
    dialect: Dialect,
    reading: Reading,
    first: Body | None = None,
    *,
    skipped: int = 0,
) -> Body:
    """`first`, and the rows from the byte `start`, on `line`. `skipped` comments came before."""
    cuts = [start]
    while cuts[-1] < len(text):
        cuts.append(text.find(b"\n", cuts[-1] + CHUNK) + 1 or len(text))
    bulk = len(text) - start > BULK_FROM

    def parse(span: tuple[int, int]) -> tuple[Body, int, int]:
        return _parse_chunk(text[span[0] : span[1]], dialect, bulk=bulk)

    def numbered(parsed: Iterable[tuple[Body, int, int]]) -> Iterator[Body]:
        nonlocal line, skipped
        yield first or Body.of_rows((), dialect.notation)
        for part, lines, comments in parsed:
            yield replace(part, lines=part.lines + line)
            line, skipped = line + lines, skipped + comments

    pool = ThreadPoolExecutor(limits.default_threads())
    try:
        each = pool.map if len(cuts) > 2 else map
        body = Body.joined(numbered(each(parse, itertools.pairwise(cuts))), len(cuts))
    finally:
        pool.shutdown(cancel_futures=True)
    if skipped:
        reading.note(f"left out {counted(skipped, 'line')} of comments")
    return body


def _parse_chunk(chunk: bytes, dialect: Dialect, *, bulk: bool) -> tuple[Body, int, int]:
    """The rows with their lines counted from 0, the number of lines, and that of comments."""
    if bulk:
        from doryben.formats.text.bulk import parse_in_bulk

        if body := parse_in_bulk(chunk, dialect):
            return body, len(body.lines), 0
    lines = chunk.decode().removesuffix("\n").split("\n")
    kept = [(number, line) for number, line in enumerate(lines) if comment_in(line) is None]
    return Body.of_rows(_rows(kept, dialect), dialect.notation), len(lines), len(lines) - len(kept)


def _rows(lines: Iterable[tuple[int, str]], dialect: Dialect) -> Iterator[Row]:
    for number, line in lines:
        if not _BLANK.fullmatch(line) and any(cells := dialect.split(line)):
            yield Row(number, cells)


def _head(text: bytes) -> tuple[list[tuple[int, str]], list[tuple[int, str]], int]:
    """The first lines that hold something, the comments among them, and where they end."""
    head: list[tuple[int, str]] = []
    comments = []
    stream = io.BytesIO(text)
    size = 0
    for number, raw in enumerate(stream, 1):
        line = raw.decode().removesuffix("\n")
        if (comment := comment_in(line)) is not None:
            comments.append((number, comment))
        elif not _BLANK.fullmatch(line) and not _EXCEL_HINT.match(line):
            head.append((number, line))
            size += len(line)
            if len(head) == HEAD_ROWS or (size > _HEAD_BYTES and len(head) > 8):
                break
    return head, comments, stream.tell()
