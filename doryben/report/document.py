"""A report before it has a format, and figures as the cells of its tables.

All text here is plain: each format escapes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """What the cell sorts by. In a column of numbers, a cell without one sorts last."""
    strong: bool = False
    alarming: bool = False


@dataclass(frozen=True)
class Column:
    title: str
    numeric: bool = False
    group: str = ""
    """Neighbouring columns of one group share a heading above their titles."""

    @property
    def full_title(self) -> str:
        return ", ".join(filter(None, (self.group, self.title)))


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell | str]]
    caption: str = ""
    totals: Sequence[Sequence[Cell | str]] = ()
    """Rows that stay at the foot."""

    def cells(self) -> list[list[Cell]]:
        """The rows and then the totals, with each bare string as a cell."""
        return [
            [Cell(cell) if isinstance(cell, str) else cell for cell in row]
            for row in (*self.rows, *self.totals)
        ]


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""
    """Words in bold before the text."""
    alarming: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = Paragraph | Bullets | Table


@dataclass(frozen=True)
class Section:
    """The untitled section opens a document. A section without blocks is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
