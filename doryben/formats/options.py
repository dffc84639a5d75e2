"""What a user can tell the reader. Light to import: the command line's help needs it."""

from dataclasses import dataclass

from doryben.errors import InputError, did_you_mean

KINDS = ("points", "dense", "lower", "upper", "sparse", "dipha", "binary", "hic")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag, a key of a suite's case and an argument of `doryben.load`.

    None leaves the matter to the reader, which detects it or asks for it.
    """

    kind: str | None = None
    columns: tuple[str | int, ...] | None = None
    """Names, numbers from 1, or ranges such as "2-4": the coordinates, or an edge's three."""
    array: str | None = None
    """The array or the sheet, in a file that holds several."""
    metric: str | None = None
    header: bool | None = None
    """Whether the first row names the columns."""
    decimal: str | None = None
    encoding: str | None = None
    first_vertex: int | None = None
    """0 or 1: where the numbers in an edge list start."""
    resolution: int | None = None
    weights: str | None = None
    region: str | None = None
    vertex_names: bool | None = None
    """The numbers in an edge list only name its vertices, so no other number is a vertex."""
    births: str | None = None
    """Where the birth of each vertex is: "diagonal", a file, or a column by name or number."""

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}. {did_you_mean(str(self.kind), KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        if self.first_vertex not in (None, 0, 1):
            raise InputError(f"the first vertex is 0 or 1, not {self.first_vertex!r}")
        if self.vertex_names and self.first_vertex is not None:
            raise InputError("names have no first vertex: drop --first-vertex or --vertex-names")


def split_columns(text: str) -> tuple[str, ...]:
    """The columns of a list such as "x,y,z" or "2-4,7"."""
    return tuple(column.strip() for column in text.split(","))
