"""What one cell holds: a number, nothing, or a word."""

import math
import re
from dataclasses import dataclass

# How R, pandas and spreadsheets write a value that is not there.
_MISSING = re.compile(r"|[-+]?nan|na|n/a|<na>|null|none|missing|[-?.–—]|#n/a|#[a-z/0]+[!?]", re.I)
_WHOLE = re.compile(r"[-+]?\d+")
_FORTRAN = re.compile(r"[-+]?\d*\.\d+[dD][-+]\d+")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \xa0\u202f])\d{3}(\1\d{3})*([.,]\d+)?")
# Of all letters, only i, m and n start a value. Most labels are ruled out by that alone.
_MAY_BE_A_VALUE = re.compile(
    r"\n(?![a-hj-lo-zA-HJ-LO-Z])"
    r"(?i:[-+−\uff0d\uff0b]?(?:[\d.\uff0e,' \xa0\u202f]*(?:[ed][-+−]?\d+)?|inf|infinity)|"
    rf"{_MISSING.pattern})\n"
)
_TYPOGRAPHIC = str.maketrans("−\uff0d\uff0b\uff0e", "--+.")
_DRESSED = re.compile(r"[^\w#]{0,3}\d[\d\s.,;']*(e[-+]?\d+)?\W{0,3}|\W?\d*[.,]\d+ ?[^\d\s]{1,4}")


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers."""

    decimal: str = "."
    grouped: bool = False
    """Whether 1,234.5 is a number. Only when the user has named the decimal mark."""

    def parse(self, cell: str) -> float | None:
        """The number; NaN for an empty cell or a missing value; None for a word."""
        plain = cell
        if self.grouped and (match := _GROUPED.fullmatch(cell)) and match[1] != self.decimal:
            plain = cell.replace(match[1], "")
        if self.decimal == ",":
            # A point among decimal commas could be either mark, so it spoils the number.
            plain = plain.replace(".", "_").replace(",", ".")
        if "_" not in plain:
            try:
                return float(plain if plain.isascii() else plain.translate(_TYPOGRAPHIC))
            except ValueError:
                if _FORTRAN.fullmatch(plain):
                    return float(plain.lower().replace("d", "e"))
        return math.nan if _MISSING.fullmatch(cell) else None

    def parse_all(self, cells: list[str]) -> list[float | None]:
        """`parse` of each, and quicker for a row of plain numbers after any label."""
        if self.decimal == "." and not self.grouped and "_" not in "".join(rest := cells[1:]):
            try:
                return [*map(self.parse, cells[:1]), *map(float, rest)]
            except ValueError:
                pass
        return [self.parse(cell) for cell in cells]


def are_plain_words(cells: list[str]) -> bool:
    """Whether each is surely a word with no space round it. Quicker than `parse` of each."""
    return not _MAY_BE_A_VALUE.search("\n" + "\n".join(cells) + "\n") and (
        cells == list(map(str.strip, cells))
    )


def is_whole_number(cell: str) -> bool:
    """Whether the cell is printed as an integer: "3", but not "3.0"."""
    return _WHOLE.fullmatch(cell) is not None


def is_dressed_number(word: str) -> bool:
    """Whether a word is a number with something on it, such as "1 234,5", "(3)" or "2.5 cm"."""
    return len(word) < 60 and _DRESSED.fullmatch(word) is not None


def has_other_marks(word: str) -> bool:
    """Whether a word would be a number, given the right --decimal."""
    return any(Notation(mark, grouped=True).parse(word) is not None for mark in ".,")


def quoted(cell: str) -> str:
    """A cell for a message: short, and with nothing that a terminal would act on."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
