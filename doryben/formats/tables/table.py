"""Rows of cells, not yet known to be of one length."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from doryben import limits
from doryben.formats.tables.cells import Notation
from doryben.inputs.rounding import Floats

Integers = NDArray[np.int64]
Words = NDArray[np.object_]


@dataclass(frozen=True)
class Row:
    """The cells of one line, as they were typed."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Body:
    """Rows laid end to end, so that one long row among short ones costs no padding."""

    values: Floats
    """NaN for a word, an empty cell or a missing value."""
    widths: Integers
    lines: Integers
    word_places: Integers
    """Where in `values` each of `words` stands."""
    words: Words

    @classmethod
    def of_rows(cls, rows: Iterable[Row], notation: Notation) -> Self:
        """Parse cell by cell."""
        values, widths, lines, places = array("d"), array("q"), array("q"), array("q")
        words = []
        for row in rows:
            widths.append(len(row.cells))
            lines.append(row.line)
            parsed: list[Any] = notation.parse_all(row.cells)
            if None in parsed:
                for column in [column for column, value in enumerate(parsed) if value is None]:
                    places.append(len(values) + column)
                    words.append(row.cells[column])
                    parsed[column] = np.nan
            values.extend(parsed)
        arrays: list[Any] = [np.array(part) for part in (values, widths, lines, places)]
        return cls(arrays[0], arrays[1], arrays[2], arrays[3], np.array(words, dtype=object))

    @classmethod
    def joined(cls, parts: Iterable[Self], count: int) -> Self:
        """About `count` parts, one after the other. Each can be freed once it is copied."""
        piles = [_Pile(dtype) for dtype in (np.float64, np.int32, np.uint32, np.int64, object)]
        for done, part in enumerate(parts):
            places = part.word_places + len(piles[0].array)
            arrays = (part.values, part.widths, part.lines, places, part.words)
            for pile, more in zip(piles, arrays, strict=True):
                pile.add(more, times=max(1, count - done))
        return cls(*(pile.array for pile in piles))

    @cached_property
    def width(self) -> int | None:
        """Of every row, if they have the same."""
        return int(self.widths[0]) if self.widths.min() == self.widths.max() else None

    @cached_property
    def starts(self) -> Integers:
        """Where in `values` each row starts."""
        return np.cumsum(self.widths) - self.widths

    def locate(self, places: Any) -> tuple[Any, Any]:
        """The rows and columns of places in `values`."""
        if self.width:
            return np.divmod(places, self.width)
        rows = np.searchsorted(self.starts, places, side="right") - 1
        return rows, places - self.starts[rows]


class _Pile:
    """An array that grows, with room kept for what is still to come."""

    def __init__(self, dtype: Any) -> None:
        self._room = self.array = np.empty(0, dtype)

    def add(self, more: NDArray[Any], *, times: int) -> None:
        start, end = len(self.array), len(self.array) + len(more)
        if end > len(self._room):
            size = int(1.1 * (start + times * len(more)))
            limits.check_room(self.array.itemsize * size, "the table")
            self._room = np.empty(size, self.array.dtype)
            self._room[:start] = self.array
        self._room[start:end] = more
        self.array = self._room[:end]


@dataclass(frozen=True)
class Table:
    """The body of a file or a sheet, and the rows of titles and names above it."""

    body: Body
    above: Sequence[Row]
    spell: Callable[[int], list[str]]
    """The cells of a line as they were typed. Slow, and seldom needed."""
    row_word: str = "line"
    comment: Row | None = None
    """The last comment above the body, where `numpy.savetxt` puts the names."""

    def place(self, row: int, column: int | None = None) -> str:
        """As an editor counts: "line 4, column 2"."""
        line = f"{self.row_word} {self.body.lines[row]}"
        return line if column is None else f"{line}, column {column + 1}"

    def typed(self, row: int, column: int) -> str:
        """One cell as it was typed."""
        cells = self.spell(int(self.body.lines[row]))
        return cells[column] if column < len(cells) else ""


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
