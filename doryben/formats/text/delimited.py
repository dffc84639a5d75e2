"""Delimited text as a table."""

import functools
import io
import re
from collections.abc import Iterable, Iterator

from doryben.formats.reading import Reading
from doryben.formats.tables.heading import HEAD_ROWS, count_heading
from doryben.formats.tables.table import Body, Row, Table
from doryben.formats.text.dialect import Dialect, comment_in, sniff
from doryben.origin import counted

BULK_FROM = 1 << 20
"""Bytes. Less is parsed cell by cell sooner than pandas is imported."""
CHUNK = 1 << 22

_HEAD_BYTES = 1 << 18
_BLANK = re.compile(r'[\s,;|"]*')
_EXCEL_HINT = re.compile(r'"?sep=.?"?\s*', re.IGNORECASE)


def read_delimited(text: bytes, reading: Reading) -> Table:
    """`text` is UTF-8, with "\\n" for every line end."""
    head, comments, end = _head(text)
    if not head:
        raise reading.refusal("is empty: it holds no numbers")
    dialect = sniff([line for _, line in head], b"," in text, reading)
    rows = [Row(number, dialect.split(line)) for number, line in head]
    rows = [row for row in rows if any(row.cells)]
    count = count_heading(rows, dialect.notation, reading, spaced=dialect.separator is None)
    rest = read_body(text, end, head[-1][0] + 1, dialect, reading, skipped=len(comments))
    body = Body.joined([Body.of_rows(rows[count:], dialect.notation), *rest])
    if not len(body.lines):
        raise reading.refusal(f"is empty: it holds no numbers, only text such as {head[0][1][:40]!r}")
    above = [Row(line, dialect.split(said)) for line, said in comments if line < body.lines[0]]
    return Table(body, rows[:count], speller(text, dialect), comment=above[-1] if above else None)


def speller(text: bytes, dialect: Dialect) -> "functools.partial[list[str]]":
    """A way to look a line up again, which costs nothing until it is used."""
    lines = functools.cache(lambda: text.split(b"\n"))
    return functools.partial(lambda line: dialect.split(lines()[line - 1].decode()))


def read_body(
    text: bytes, start: int, line: int, dialect: Dialect, reading: Reading, *, skipped: int = 0
) -> list[Body]:
    """The rows from the byte `start`, which is on `line`. `skipped` comments came before it."""
    parts = []
    bulk = len(text) - start > BULK_FROM
    while start < len(text):
        end = text.find(b"\n", start + CHUNK) + 1 or len(text)
        chunk = text[start:end]
        part = None
        if bulk:
            from doryben.formats.text.bulk import parse_in_bulk

            part = parse_in_bulk(chunk, line, dialect)
        if part is None:
            lines = list(enumerate(chunk.decode().removesuffix("\n").split("\n"), line))
            kept = [(number, text) for number, text in lines if comment_in(text) is None]
            part = Body.of_rows(_rows(kept, dialect), dialect.notation)
            skipped += len(lines) - len(kept)
            line += len(lines)
        else:
            line += len(part.lines)
        parts.append(part)
        start = end
    if skipped:
        reading.note(f"left out {counted(skipped, 'line')} of comments")
    return parts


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
