"""A table whose rows are of one length: which columns hold data, and which name the rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from doryben.array_types import Floats, Integers, Labels
from doryben.errors import InputError, did_you_mean
from doryben.formats.decoding import Reading
from doryben.formats.tables.cells import (
    Row,
    Table,
    filled,
    has_other_marks,
    is_dressed_number,
    quoted,
)
from doryben.inputs import in_brackets, show
from doryben.inputs.frames import SAVED_INDEX
from doryben.support.units import counted

AXES = re.compile(
    r"((pos|coord|position)[ _.]?)?[xyz]([ _.]?(pos|coord\w*)| ?[(\[].*)?|points[:_][0-2]"
)
_INDEX_NAMES = re.compile(
    r"(.*[ _.])?(id|idx|index)|#|no\.?|nr\.?|row|row[ _.]?names?|level_\d|name|"
    r"labels?|class|cluster|group|category|species"
)
_CLASS_NAMES = re.compile(
    r"(.*[ _.])?(targets?|labels?|class(es|ification)?|clusters?|groups?|type|outcome|batch)"
    r"([ _.].*)?|y[ _.]?(true|pred)|celltype|leiden|louvain|digit|diagnosis|ground[ _.]?truth"
)
# What scanners and mesh tools write beside x, y and z.
_ATTRIBUTE_NAMES = re.compile(
    r"(scalar_|diffuse_)?(n[xyz]|normals?[ _.:]?[xyz0-2]|red|green|blue|rgba?|colou?rs?(:\d)?|"
    r"intensity|reflectance|curvature|confidence)"
)
_MOST_CLASSES = 20
_CAMEL_CASE_ID = re.compile(r"\w*[a-z](ID|Id|Index)")
_TELLING_ROWS = 100_000


@dataclass(frozen=True)
class Grid:
    """Columns are numbered from 0 here, and from 1 in every message."""

    values: Floats
    """NaN for a word, an empty cell or a missing value."""
    header: Sequence[str] | None = None
    words: dict[int, tuple[Integers, Labels]] = field(default_factory=dict)
    """For each column that has words: their rows, and the words."""
    table: Table | None = None
    """None for an array, whose places are given as numpy counts them."""
    births: int | None = None
    """The column that holds them, which is no part of the data."""

    def place(self, row: int, column: int) -> str:
        """Of one cell."""
        return self.table.place(row, column) if self.table else in_brackets(row, column)

    def row_place(self, row: int) -> str:
        """Of one row."""
        return self.table.place(row) if self.table else f"row {row}"

    def places(self, columns: Sequence[int]) -> Callable[[int, int], str]:
        """The places of the cells of `self.take(columns)`."""
        return lambda row, column: self.place(row, columns[column])

    def name(self, column: int) -> str:
        """The header's word for a column in lower case, or "" with no header."""
        return self.header[column].lower() if self.header else ""

    def title(self, column: int) -> str:
        """As in "column 3 ('z')"."""
        name = self.header[column] if self.header else ""
        return f"column {column + 1}" + (f" ({quoted(name)})" if name else "")

    def is_text(self, column: int) -> bool:
        """Whether the column is mostly words, and not numbers that could not be read."""
        if column not in self.words:
            return False
        words = self.words[column][1]
        numbers = int(np.count_nonzero(~np.isnan(self.values[:, column])))
        return len(words) > numbers and not all(map(is_dressed_number, words[:20]))

    def take(self, columns: Sequence[int], reading: Reading) -> Floats:
        """These columns, which must hold no words; a view where they are neighbours."""
        faults = [(self.words[c][0][0], c, self.words[c][1][0]) for c in columns if c in self.words]
        if faults:
            row, column, word = min(faults)
            raise not_a_number(self.place(row, column), word, reading)
        return self.view(columns)

    def view(self, columns: Sequence[int]) -> Floats:
        """These columns, with NaN for any word."""
        if list(columns) == list(range(columns[0], columns[-1] + 1)):
            return self.values[:, columns[0] : columns[-1] + 1]
        return self.values[:, columns]

    def labels(self, column: int) -> Labels:
        """A column as names: integers where all are, and otherwise the cells as typed."""
        values = self.values[:, column]
        if column not in self.words and are_whole(values):
            return values.astype(np.int64)
        if column in self.words and len(self.words[column][1]) == len(values):
            return self.words[column][1]
        labels = np.empty(len(values), dtype=object)
        rest = np.ones(len(values), dtype=bool)
        if column in self.words:
            rows, words = self.words[column]
            labels[rows], rest[rows] = words, False
        for row in np.flatnonzero(rest).tolist():
            labels[row] = self.table.typed(row, column) if self.table else show(values[row])
        return labels


def are_whole(values: Floats) -> bool:
    """Whether all are integers that float64 holds exactly. Quick to say no."""
    with np.errstate(invalid="ignore"):
        return all(
            ((part == np.rint(part)) & (np.abs(part) <= 2**53)).all()
            for part in (values[:8], values)
        )


def not_a_number(place: str, word: str, reading: Reading) -> InputError:
    """The error for a word where a number should be."""
    way_out = "Correct it, or choose the columns with --columns."
    if has_other_marks(word):
        way_out = "If it has thousands separators or a decimal comma, name the mark with --decimal."
    return reading.fault(place, f"{quoted(word)} is not a number. {way_out}")


def grid_of(table: Table, reading: Reading) -> Grid:
    """Refuses a ragged row. Separators at the end of a row do not count."""
    body = table.body
    if body.width:
        values = body.values.reshape(len(body.widths), -1)
    else:
        values = body.values[body.starts[:, None] + np.arange(_common_width(table, reading))]
    words = {}
    if len(body.words):
        rows, columns = body.locate(body.word_places)
        order = np.argsort(columns.astype(np.min_scalar_type(columns.max())), kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(columns[order])) + 1):
            words[int(columns[part[0]])] = rows[part], body.words[part]
    width = values.shape[1]
    while width > 1 and width - 1 not in words and is_blank(values[:, width - 1]):
        width -= 1
    indexed = 0 in words or are_whole(values[:_TELLING_ROWS, 0])
    header = find_header(table, range(width, values.shape[1] + 1), indexed, reading)
    return Grid(values[:, : len(header) if header else width], header, words, table)


def is_blank(column: Floats) -> bool:
    """Whether it holds no number. Quick to say no."""
    return bool(np.isnan(column[0]) and np.isnan(column).all())


def find_header(table: Table, widths: range, indexed: bool, reading: Reading) -> list[str] | None:
    """The row above the body that names its columns; the others are noted as left out.

    `widths` runs from the last column that holds something to the last that the rows have.
    `indexed` says that the first column could be row names, for which R writes no name.
    """

    # A last column of labels may have no name either.
    unnamed_last = not indexed and widths[0] - 1 in table.body.word_places[: widths[0]]

    def fit(row: Row) -> tuple[bool, int, int]:
        names = filled(row.cells)
        fits = len(names) in widths or (
            (indexed or unnamed_last) and 1 < len(names) == widths[0] - 1
        )
        return fits, len(set(names) - {""}), row.line

    best = max(table.above, key=fit, default=None)
    best = best if best and fit(best)[0] else None
    if titles := [str(row.line) for row in table.above if row is not best]:
        plural = "s" * (len(titles) > 1)
        reading.note(f"left out {table.row_word}{plural} {', '.join(titles)}, above the data")
    if best:
        reading.note(f"{table.row_word} {best.line} is a header")
        names = filled(best.cells)
        missing = [""] * (widths[0] - len(names))
        return names + missing if unnamed_last else missing + names
    if table.comment and len(filled(table.comment.cells)) == widths[0]:
        return filled(table.comment.cells) if reading.options.header is not False else None
    return None


def _common_width(table: Table, reading: Reading) -> int:
    body, used = table.body, table.body.used_widths()
    tally = np.bincount(used)
    width = int(used[0] if tally[used[0]] == tally.max() else tally.argmax())
    ragged = (used > width) | (body.widths < width)
    if not ragged.any():
        return width
    row = int(ragged.argmax())
    count = int(min(body.widths[row], used[row]))
    others = "before" if row else "after"
    way_out = "Is the file truncated?" if row == len(used) - 1 and count < width else "Correct it."
    raise reading.fault(
        table.place(row),
        f"{counted(count, 'value')}, but the {table.row_word}s {others} it have {width}, so the "
        f"row is ragged. {way_out} For a triangle of distances, pass --kind lower or --kind upper.",
    )


@dataclass(frozen=True)
class Columns:
    """Each column that is not empty is in one of these."""

    data: list[int]
    text: list[int]
    index: list[int]


def sort_columns(grid: Grid) -> Columns:
    """Set aside the text, and the columns that the header shows to be an index."""
    columns = Columns([], [], [])
    named = [column for column in range(grid.values.shape[1]) if grid.name(column)]
    square = len(grid.values) == sum(column not in grid.words for column in named) > 3
    for column in range(grid.values.shape[1]):
        values, name = grid.values[:, column], grid.name(column)
        if column == grid.births:
            continue
        # In a square table, an empty column may belong to the empty triangle of a matrix.
        needless = not name or _is_index_name(grid, column) or not (square or AXES.fullmatch(name))
        if needless and column not in grid.words and grid.table and is_blank(values):
            continue
        # pandas and R give the index no name.
        unnamed = bool(named) and column < named[0]
        if unnamed or (name and SAVED_INDEX.fullmatch(name.capitalize())):
            columns.index.append(column)
        elif grid.is_text(column):
            columns.text.append(column)
        elif _is_index_name(grid, column) and (column in grid.words or are_whole(values)):
            columns.index.append(column)
        else:
            columns.data.append(column)
    return columns


def _is_index_name(grid: Grid, column: int) -> bool:
    name = grid.header[column] if grid.header else ""
    return bool(_INDEX_NAMES.fullmatch(name.lower()) or _CAMEL_CASE_ID.fullmatch(name))


def counts_rows(values: Floats) -> bool:
    """Whether these are 0 to n - 1, or 1 to n, in any order."""
    if not are_whole(values) or values.min() not in (0, 1):
        return False
    return values.max() - values.min() == len(values) - 1 and are_distinct(values)


def are_distinct(values: Labels) -> bool:
    """Whether no two are equal. Quick to say no."""
    if values.dtype == object:
        return len(set(values)) == len(values)
    if len(np.unique(values[:1024])) < len(values[:1024]):
        return False
    return bool((values[1:] > values[:-1]).all() or np.diff(np.sort(values)).all())


def is_unmarked_index(grid: Grid, data: list[int], reading: Reading) -> bool:
    """Whether the first of these columns numbers the rows, though no header says so."""
    first, rows = grid.values[:, data[0]], len(grid.values)
    if len(data) < 2 or rows < 3 or not are_whole(first) or first.min() < 0:
        return False
    # R reads its own row names back as "X", which is no axis beside a column called "x".
    names = [grid.name(column) for column in data]
    if AXES.fullmatch(names[0]) and names[0] not in names[1:] and "v1" not in names:
        return False
    if counts_rows(first):
        others_whole = are_whole(grid.view(data[1:]))
        if len(data) > 2 and not others_whole:
            return True
        doubtful = rows > 4 and (not others_whole or bool((np.diff(first) == 1).all()))
    else:
        fractional = not any(are_whole(grid.values[:, column]) for column in data[1:4])
        doubtful = rows > 7 and fractional and are_distinct(first)
    if doubtful and reading.asks:
        raise reading.refusal(
            f"has a different whole number for each row in {grid.title(data[0])}, which may be an "
            f"index or a coordinate. Pass --columns {spans(data[1:])} to leave it out, or "
            f"--columns {spans(data)} to keep it."
        )
    return False


def coordinates(grid: Grid, data: list[int], reading: Reading) -> list[int]:
    """These columns, without those that the header shows to be classes, colours or normals."""
    names = [grid.name(column) for column in data]
    axes = sum(bool(AXES.fullmatch(name)) for name in names) > 1
    colours = {"r", "g", "b", "a", "alpha"} if {*"rgb"} <= {*names} or "red" in names else set()
    others = [
        column
        for column, name in zip(data, names, strict=True)
        if (axes and (name in colours or _ATTRIBUTE_NAMES.fullmatch(name)))
        or (_CLASS_NAMES.fullmatch(name) and are_whole(grid.values[:, column]))
    ]
    if 0 < len(others) < len(data):
        titles = ", ".join(map(grid.title, others[:8]))
        reading.note(f"left out {titles}, as no coordinates (see --columns)")
        data = [column for column in data if column not in others]
    for column in (data[-1], data[0]) if len(data) > 2 and reading.asks else ():
        name, rest = grid.name(column), [other for other in data if other != column]
        # A z beside x and y, or a V5 beside V4, is one more of the same.
        alike = (axes and (name == "w" or AXES.fullmatch(name))) or any(
            name and name.rstrip("0123456789") == grid.name(c).rstrip("0123456789") for c in rest
        )
        if alike or not (name == "target" or _looks_like_classes(grid, column, rest)):
            continue
        doubt = f"{grid.title(column)} may hold classes or targets, and not coordinates"
        way_out = f"--columns {spans(rest)} to leave it out"
        if name:
            raise reading.refusal(
                f"is in doubt: {doubt}. Pass {way_out}, or --columns {spans(data)} to keep it."
            )
        reading.note(f"{doubt}: pass {way_out}")
    return data


def _looks_like_classes(grid: Grid, column: int, others: list[int]) -> bool:
    """Whether it has a few whole numbers that recur, where all other columns have fractions."""
    values = grid.values[:_TELLING_ROWS, column]
    if not are_whole(values) or values.min() < -1 or values.max() > _MOST_CLASSES:
        return False
    few = 1 < len(np.unique(values)) <= len(values) / 3
    return few and not any(are_whole(grid.values[:, other]) for other in others)


def row_labels(grid: Grid, columns: Columns, reading: Reading) -> Labels | None:
    """The first column that gives each row its own name. Notes all that is left out."""
    labels = source = None
    for column in [*columns.text[:8], *columns.index[:8]]:
        if are_distinct((candidate := grid.labels(column))[:_TELLING_ROWS]):
            labels, source = candidate, column
            break
    for column in columns.index[:8]:
        reading.note(f"{grid.title(column)} is an index")
    if source in columns.text:
        reading.note(f"{grid.title(source or 0)} holds the labels")
    if unused := [column for column in columns.text if column != source]:
        which = grid.title(unused[0]) if len(unused) == 1 else f"columns {spans(unused)}"
        reading.note(f"left out the text in {which}")
    if labels is None or labels.dtype == object:
        return labels
    from_zero = (labels[0], labels[-1]) == (0, len(labels) - 1) and (labels[1:] > labels[:-1]).all()
    return None if from_zero else labels


def chosen_columns(
    grid: Grid, wanted: Sequence[str | int], flag: str, reading: Reading
) -> list[int]:
    """The columns that a flag names. A name in the header wins over a number."""
    header = list(grid.header or ())
    by_name = all(column in header for column in wanted)
    chosen: list[int] = []
    for column in wanted:
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", str(column))
        if span and not by_name:
            first, last, width = int(span[1]), int(span[2] or span[1]), grid.values.shape[1]
            if not 1 <= first <= last <= width:
                raise reading.refusal(
                    f"has {counted(width, 'column')}, numbered from 1, so {flag} {column} "
                    "is out of range"
                )
            chosen.extend(range(first - 1, last))
        else:
            chosen.append(_named_column(str(column), header, flag, reading))
    if not chosen or len(set(chosen)) < len(chosen):
        raise reading.refusal(f"needs {flag} to name each column once")
    return chosen


def _named_column(name: str, header: list[str], flag: str, reading: Reading) -> int:
    found = [column for column, cell in enumerate(header) if cell == name] or [
        column for column, cell in enumerate(header) if cell.lower() == name.lower()
    ]
    if len(found) == 1:
        return found[0]
    hint = did_you_mean(name, header[:50]) if header else "It has no header: use numbers from 1."
    if found:
        hint = "Several have that name: use numbers from 1."
    nor_file = ", and there is no such file" if flag == "--births" else ""
    raise reading.refusal(f"has no one column called {quoted(name)}{nor_file}. {hint}")


def spans(columns: list[int]) -> str:
    """The spelling that --columns takes, such as "2-4,7"."""
    runs = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
