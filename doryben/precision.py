"""How finely a tool or a file gives lengths."""

import re
from dataclasses import dataclass

from doryben.errors import InputError


@dataclass(frozen=True)
class Precision:
    """A length x may be off by one unit in its last place: `relative * x + absolute`."""

    name: str
    relative: float
    absolute: float = 0.0
    digits: int = 0
    """The significant digits, where a number of them is what limits it."""


FLOAT64 = Precision("float64", 2.0**-52)
FLOAT32 = Precision("float32", 2.0**-23)


def parse_precision(name: str) -> Precision:
    """Read "float64", "float32", "6 digits" (significant ones) or "12 decimals"."""
    for known in (FLOAT64, FLOAT32):
        if name == known.name:
            return known
    match = re.fullmatch(r"([1-9]\d?) (digits|decimals)", name)
    if match is None:
        raise InputError(
            f"unknown precision {name!r}: write float64, float32, 'N digits' or 'N decimals'"
        )
    places = int(match[1])
    if match[2] == "digits":
        return Precision(name, max(10.0 ** (1 - places), FLOAT64.relative), digits=places)
    return Precision(name, FLOAT64.relative, 10.0**-places)
