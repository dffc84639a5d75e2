"""How messages name an input and its places, so that they point into the user's own file."""

from collections.abc import Callable
from dataclasses import dataclass

from doryben.errors import InputError


def in_brackets(row: int, column: int) -> str:
    """A place in an array, as numpy counts."""
    return f"[{row}, {column}]"


def _ignore(note: str) -> None:
    """An array's caller has no standard error to read."""


@dataclass(frozen=True)
class Wording:
    """The words for the checks of one input. The defaults suit an array given in Python."""

    name: str = "the input"
    cell: Callable[[int, int], str] = in_brackets
    """The place of a row and a column of the array."""
    entry: Callable[[int], str] | None = None
    """The place of the k-th edge of a list, where its two ends would not find it."""
    as_points: str = 'If its rows are points, leave out metric="precomputed".'
    as_births: str = 'pass births="diagonal" (--births diagonal)'
    note: Callable[[str], None] = _ignore
    """Told what was mended or left out."""

    def fault(self, place: str, cause: str) -> InputError:
        """The error for one bad value."""
        return InputError(f"{self.name}, {place}: {cause}")


def show(value: float) -> str:
    """A number as it was probably typed: all its digits, and no ".0"."""
    return repr(float(value)).removesuffix(".0")
