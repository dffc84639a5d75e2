"""How a text file parts its cells and writes its numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from doryben.formats.reading import Reading
from doryben.formats.tables.cells import Notation, is_whole_number, quoted

# A spreadsheet's error value, such as #N/A or #DIV/0!, is a cell and no comment.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)[#%\s]*")
_END_COMMENT = re.compile(r"(?<=\d)[ \t]+#[^\"]*$")
_SPACED_CELL = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+)')
_SEVERAL_NUMBERS = re.compile(r"[-+.\deE]*\d[-+.\deE]*[\s,;][-+.\deE\s,;]*")
_COMMA_NUMBER = re.compile(r"[-+−]?\d*,\d+([eE][-+]?\d+)?")
_POINT_NUMBER = re.compile(r"[-+−]?\d*\.\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_PLAIN = Notation()


@dataclass(frozen=True)
class Dialect:
    """A separator of None stands for any run of spaces and tabs."""

    separator: str | None
    notation: Notation = _PLAIN

    def split(self, line: str) -> list[str]:
        """The cells, without their quotes and the spaces round them."""
        if "#" in line:
            line = _END_COMMENT.sub("", line)
        if self.separator is None:
            line = line.rstrip().removesuffix(";")  # as after a row in MATLAB
        if '"' not in line:
            return list(map(str.strip, line.split(self.separator)))
        if self.separator is None:
            return [bare or inner.strip() for inner, bare in _SPACED_CELL.findall(line)]
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:  # An open quote on a very long line: the word is reported later.
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]


def comment_in(line: str) -> str | None:
    """The text of a line that is a comment."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def sniff(lines: Sequence[str], has_comma: bool, reading: Reading) -> Dialect:
    """Judge by the first lines that are no comments. `has_comma` is about the whole text."""
    sample = [_shortened(line) for line in lines if re.search(r"\d", line)] or list(lines)
    sample = sample[len(sample) // 3 :]  # Titles come first.
    given = reading.options.decimal
    separator = next((mark for mark in "\t;,|" if _parts_cells(mark, sample, given)), None)
    rows = [Dialect(separator).split(line) for line in sample]
    if given:
        return Dialect(separator, Notation(given, grouped=True))
    if separator == "," and _are_split_decimals(rows, lines):
        raise reading.refusal(
            f"has lines such as {quoted(sample[-1])}, where a comma may part two numbers or be a "
            "decimal comma. Pass --decimal , or --decimal . to say which is the decimal mark."
        )
    cells = [cell for row in rows for cell in row]
    commas = [cell for cell in cells if _COMMA_NUMBER.fullmatch(cell)]
    points = sum(bool(_POINT_NUMBER.fullmatch(cell)) for cell in cells)
    if len(commas) <= points and (points or separator == "," or not has_comma):
        return Dialect(separator)
    if commas and separator != ";" and all(_THOUSANDS.fullmatch(cell) for cell in commas):
        raise reading.refusal(
            f"has numbers such as {commas[0]}, where the comma may mark decimals or thousands. "
            "Pass --decimal , or --decimal . to say which is the decimal mark."
        )
    if commas:
        reading.note("the decimal mark is a comma")
    return Dialect(separator, Notation("," if commas or separator == ";" else "."))


def _shortened(line: str) -> str:
    """The start of a long line, up to the end of a cell."""
    if len(line) <= 2000:
        return line
    return line[: max(*(line.rfind(mark, 0, 2000) for mark in "\t; ,"), 1000)].rstrip(",")


def _parts_cells(mark: str, sample: Sequence[str], decimal: str | None) -> bool:
    """Whether most lines have this mark, and it leaves no cell with several numbers in it."""
    if mark == decimal and not any('"' in line for line in sample):
        return False
    rows = [Dialect(mark).split(line) for line in sample]
    parted = [row for row in rows if len(row) > 1]
    crowded = sum(any(_holds_several(cell, mark) for cell in row) for row in parted)
    # Nothing but cells is ever parted by a semicolon, even with spaces between thousands.
    return 2 * len(parted) >= len(rows) and (2 * crowded < len(parted) or _only(mark, parted))


def _only(mark: str, parted: list[list[str]]) -> bool:
    return mark == ";" and any(sum(map(bool, row)) > 1 for row in parted)


def _holds_several(cell: str, mark: str) -> bool:
    if mark != "," and Notation(",", grouped=True).parse(cell) is not None:
        return "," not in cell and bool(re.search(r"\d \d", cell))
    if "," in cell and Notation(".", grouped=True).parse(cell) is not None:
        return False
    return not _COMMA_NUMBER.fullmatch(cell) and bool(_SEVERAL_NUMBERS.fullmatch(cell[:80]))


def _are_split_decimals(rows: list[list[str]], lines: Sequence[str]) -> bool:
    """Whether lines such as "0,05" are better read as one number than as two."""
    if not all(len(row) % 2 == 0 and all(map(is_whole_number, row)) for row in rows):
        return False
    wholes, fractions = ([cell for row in rows for cell in row[k::2]] for k in (0, 1))
    if not all(cell.isdigit() for cell in fractions):
        return False
    padded = any(re.search(r"^\d+,0\d", line) for line in lines) or any(
        re.match(r"0\d", cell) for cell in fractions
    )
    padded &= not any(re.match(r"0\d", cell) for cell in wholes)
    names = lines[0].split(",")
    half_header = 2 * len(names) == len(rows[0]) and all(re.fullmatch(r"\D\w*", n) for n in names)
    long_tails = all(len(cell) > 3 for cell in fractions) and all(len(cell) < 3 for cell in wholes)
    return padded or half_header or long_tails or "-0" in wholes
