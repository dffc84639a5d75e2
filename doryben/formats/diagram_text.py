"""Bars in text: columns with or without a header, gudhi's persistence files, Ripser's output."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from doryben.errors import InputError
from doryben.formats.printed_precision import precision_of_text
from doryben.precision import Precision

CSV_HEADER = "dim,birth,death"

Column = NDArray[np.float64]
Line = tuple[int, str]

_SAMPLED_ROWS = 5000
_LONG_TEXT = 1 << 16
_RIPSER_DIM = re.compile(r"persistence intervals in dim (\d{1,3}):")
_RIPSER_BAR = re.compile(r"\[([^,\[\]]+),([^,\[\]()]*)\)")
_HEADINGS = {"dim": r"dim(ension)?|degree|(homology|h)[ _]?dim\w*", "birth": r"births?\b.*"}
_HEADINGS["death"] = r"deaths?\b.*"


@dataclass(frozen=True, eq=False)
class Bars:
    """The bars of a file as they stand in it, not yet checked."""

    dims: Column | None
    births: Column
    deaths: Column
    precision: Precision
    places: NDArray[np.intp]
    unit: str
    """What `places` counts: lines or rows."""
    declared: tuple[int, ...] = ()
    """The dimensions that the file says were computed."""
    deaths_only: bool = False

    def place(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    @classmethod
    def from_table(
        cls,
        table: Column,
        places: NDArray[np.intp],
        unit: str,
        precision: Callable[[slice], Precision],
    ) -> "Bars":
        """From `[[field] dim] birth death`, or giotto's `birth death dim`."""
        if table.shape[1] == 3 and not _are_bars(*table.T) and _are_bars(*table.T[[2, 0, 1]]):
            return cls(table[:, 2], table[:, 0], table[:, 1], precision(slice(2)), places, unit)
        dims = table[:, -3] if table.shape[1] > 2 else None
        return cls(dims, table[:, -2], table[:, -1], precision(slice(-2, None)), places, unit)


def parse_text(text: str, name: str) -> Bars:
    """The bars in the text of a file."""
    if len(text) > _LONG_TEXT and (clean := _parse_clean(text)):
        return clean
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"\xa0')[:1] not in ("", "#", "%")
    ]
    if _RIPSER_DIM.search(text):
        return _parse_ripser(lines, name)
    first = next((at for at, (_, line) in enumerate(lines) if _is_data(line)), len(lines))
    preamble, lines = lines[:first], lines[first:]
    split = _splitter([line for _, line in lines[:100] or preamble[-1:]])
    header = split(preamble[-1][1]) if preamble else []
    rows, places = [split(line) for _, line in lines], [number for number, _ in lines]
    named = _named_columns(header, rows)
    if named:
        return _from_named_columns(rows, places, named, name)
    if preamble and not rows:
        raise InputError(f"{name} holds no diagram: no line has a birth and a death")
    if header[:1] == [""] and len(header) > 2:
        rows = [row[1:] for row in rows]  # pandas' index
    if len(rows) == 1 and len(rows[0]) > 4:
        rows = [[cell] for cell in rows[0] if cell]  # the deaths of H0, on one line
        places *= len(rows)
    return _from_columns(rows, places, name)


def _parse_clean(text: str) -> Bars | None:
    """Plain columns of numbers, many times as fast. None leaves the text to the careful reading."""
    lines = text.rstrip().split("\n")
    header = lines[0] == CSV_HEADER
    del lines[:header]
    separator = "," if lines and "," in lines[0] else None
    if not lines or not _is_data(lines[0]):
        return None
    try:
        table = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    if len(table) != len(lines) or table.shape[1] not in ((3,) if header else (2, 3, 4)):
        return None
    sample = lines[:: len(lines) // _SAMPLED_ROWS + 1]
    cells = [[cell.strip() for cell in line.split(separator)] for line in sample]
    places = np.arange(len(lines)) + 1 + header
    return Bars.from_table(table, places, "line", lambda ends: _precision(cells, ends))


def _are_bars(dims: Column, births: Column, deaths: Column) -> bool:
    whole = np.isfinite(dims) & (dims == dims.round()) & (dims >= 0)
    return bool((whole & ((deaths >= births) | (deaths == -1))).all())


def _parse_ripser(lines: list[Line], name: str) -> Bars:
    declared: list[int] = []
    rows, places = [], []
    for number, line in lines:
        line = line.strip()
        if heading := _RIPSER_DIM.search(line):
            declared.append(int(heading[1]))
        elif declared and line.startswith("["):
            bar = _RIPSER_BAR.match(line)
            if bar is None:
                raise InputError(f"{name}, line {number}: {line[:40]!r} is not [birth,death)")
            rows.append([str(declared[-1]), bar[1].strip(), bar[2].strip()])
            places.append(number)
    return replace(_from_named_columns(rows, places, [0, 1, 2], name), declared=tuple(declared))


def _is_data(line: str) -> bool:
    """Whether a line holds bars, unlike a title or a header. pandas' header `,0,1` does not."""
    cells = [cell for cell in re.split(r'[\s,;"]+', line.replace("−", "-")) if cell]
    if re.fullmatch(r"[,;\t]0[,;\t]1([,;\t]2)?", line.rstrip()):
        return False
    numbers = sum(map(_is_number, cells))
    return numbers == len(cells) or (numbers >= 2 and _is_number(cells[0]))


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """Splits a line into cells, by the separator that these lines use."""
    text = "\n".join(sample)
    separator = next((mark for mark in ";\t," if mark in text), None)
    if separator == "\t" and re.search(r",\s|\.\d*,", text):
        separator = ","

    def split(line: str) -> list[str]:
        line = line.replace("−", "-")
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        else:
            cells = line.split(separator)
        # A comma that did not separate is a decimal comma.
        return [cell.strip().replace(",", ".") for cell in cells]

    return split


def _named_columns(header: list[str], rows: list[list[str]]) -> list[int]:
    """The places of `[dim] birth death` in a row, if the header names them."""
    found = {
        key: next((at for at, cell in enumerate(header) if re.fullmatch(word, cell.lower())), None)
        for key, word in _HEADINGS.items()
    }
    if found["birth"] is None or found["death"] is None:
        return []
    # R's write.table gives its row names no heading.
    unnamed = any(len(row) == len(header) + 1 and row[-1] for row in rows[:100])
    return [at + unnamed for at in found.values() if at is not None]


def _from_named_columns(
    rows: list[list[str]], places: list[int], columns: list[int], name: str
) -> Bars:
    width = max(map(len, rows), default=0)
    _check_widths(rows, places, max(width, max(columns) + 1), name, least=max(columns))
    cells = [[row[at] if at < len(row) else "" for at in columns] for row in rows]
    table = _numbers(cells, places, len(columns), name)
    dims = table[:, 0] if len(columns) == 3 else None
    precision = _precision(cells, slice(-2, None))
    return Bars(dims, table[:, -2], table[:, -1], precision, np.array(places, np.intp), "line")


def _from_columns(rows: list[list[str]], places: list[int], name: str) -> Bars:
    blank_deaths = any(len(row) > 1 for row in rows)
    for row in rows:
        while not row[-1] and len(row) > 1:
            row.pop()
    width = max(map(len, rows), default=2)
    width = 2 if width == 1 and blank_deaths else width
    if width > 4:
        line = places[[len(row) for row in rows].index(width)]
        raise InputError(
            f"{name}, line {line}: {width} values, but a diagram has the columns birth and death, "
            "or dim, birth and death. To pick them from more, name them in a header."
        )
    _check_widths(rows, places, width, name, least=width - 1)
    cells = [["0", *row] if width == 1 else row + [""] * (width - len(row)) for row in rows]
    table = _numbers(cells, places, max(width, 2), name)
    bars = Bars.from_table(table, np.array(places, np.intp), "line", lambda s: _precision(cells, s))
    return replace(bars, deaths_only=width == 1)


def _check_widths(
    rows: list[list[str]], places: list[int], width: int, name: str, *, least: int
) -> None:
    for row, line in zip(rows, places, strict=True):
        if len(row) < least:
            raise InputError(f"{name}, line {line}: {len(row)} values, but {width} are expected")


def _numbers(cells: list[list[str]], places: list[int], width: int, name: str) -> Column:
    def values() -> Iterator[float]:
        for row, line in zip(cells, places, strict=True):
            try:
                yield from map(float, row[:-1])
                yield float(row[-1]) if row[-1] not in ("", "∞") else math.inf
            except ValueError:
                cell = next(cell for cell in row if not _is_number(cell))
                found = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
                raise InputError(f"{name}, line {line}: {found}") from None

    return np.fromiter(values(), np.float64).reshape(-1, width)


def _precision(cells: list[list[str]], ends: slice) -> Precision:
    sample = (cell for row in cells[:: len(cells) // _SAMPLED_ROWS + 1] for cell in row[ends])
    finite = (cell for cell in sample if _is_number(cell) and math.isfinite(float(cell)))
    return precision_of_text([cell for cell in finite if float(cell) not in (0, -1)])
