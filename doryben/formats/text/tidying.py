"""Rewriting text so that each line is one row of plain cells. Lines keep their numbers."""

import re

_ALL_BUT_QUOTES_AND_LINE_ENDS = bytes(set(range(256)) - set(b'"\n'))
# Only a quote at the start of a cell opens it: the one in 5" is a unit.
_QUOTED_CELL = rb'(?<![^,;\t \n])"(?:[^"]|"")*+"(?![^,;\t \n])'
_ROW_WITH_QUOTES = re.compile(rb'^(?:[^"\n]*+' + _QUOTED_CELL + rb')++[^"\n]*+$', re.MULTILINE)
_TWO_NUMBERS = re.compile(rb"\d[,;\t ]+[-+.]?\d")
_ATTRIBUTES = re.compile(rb"\{'\w+': (?:np\.float\d\d\()?([-+.\w]+)\)?\}$", re.MULTILINE)


def tidied(text: bytes) -> bytes:
    """Without line breaks inside quoted cells, and with 0.5 for networkx's {'weight': 0.5}."""
    if _ATTRIBUTES.search(text, 0, 4096):
        text = _ATTRIBUTES.sub(rb"\1", text)
    if b'"' in text and _has_open_quotes(text):
        text = _ROW_WITH_QUOTES.sub(_on_one_line, text)
    return text


def _has_open_quotes(text: bytes) -> bool:
    marks = text.translate(None, _ALL_BUT_QUOTES_AND_LINE_ENDS)
    return 2 * marks.count(b'""') != marks.count(b'"')


def _on_one_line(row: re.Match[bytes]) -> bytes:
    # Two stray quotes must not swallow the rows between them.
    between = row[0].split(b"\n")[1:-1]
    if re.match(rb"\s*[#%]", row[0]) or any(map(_TWO_NUMBERS.search, between)):
        return row[0]
    return row[0].replace(b"\n", b" ") + b"\n" * row[0].count(b"\n")
