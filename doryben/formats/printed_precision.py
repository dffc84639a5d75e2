"""The precision that a file of numbers gives away by how it prints them."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from doryben.precision import FLOAT32, FLOAT64, Precision, parse_precision

_FEWEST_DIGITS = 6
_DIGITS_OF_FLOAT32 = 7
_DIGITS_OF_FLOAT64 = 17


def precision_of_values(values: NDArray[np.float64]) -> Precision:
    """Of binary numbers: float32 if that holds them all."""
    with np.errstate(over="ignore"):
        return FLOAT32 if (values == values.astype(np.float32)).all() else FLOAT64


def precision_of_text(numbers: Sequence[str]) -> Precision:
    """One unit in the last digit printed, given 6 digits at least; float32's if that is coarser."""
    printed = [number for number in map(Decimal, numbers) if number]
    digits = max((len(number.as_tuple().digits) for number in printed), default=0)
    decimals = _fixed_decimals(numbers, digits)
    if decimals:
        fixed = parse_precision(f"{decimals} decimals")
        if _are_float32(printed, None):
            return Precision(f"float32 at {fixed.name}", FLOAT32.relative, fixed.absolute)
        return fixed
    if digits > _DIGITS_OF_FLOAT32 and _are_float32(printed, digits):
        return FLOAT32
    if digits >= _DIGITS_OF_FLOAT64:
        return FLOAT64
    return parse_precision(f"{max(digits, _FEWEST_DIGITS)} digits")


def _fixed_decimals(numbers: Sequence[str], digits: int) -> int:
    """The number of decimals, if a format such as %.12f fixed it; else 0."""
    matches = [re.fullmatch(r"[-+]?\d*\.(\d+)", number) for number in numbers if float(number)]
    counts = {len(match[1]) if match else 0 for match in matches}
    decimals = counts.pop() if len(counts) == 1 else 0
    padded = decimals >= _FEWEST_DIGITS and any(number.endswith("00") for number in numbers)
    return decimals if 2 <= decimals < 100 and (digits >= _FEWEST_DIGITS or padded) else 0


def _are_float32(printed: list[Decimal], digits: int | None) -> bool:
    """Whether each number is a float32 as printed: to its decimals, to `digits`, or shortest."""
    for number in printed:
        value = float(number)
        if abs(value) > float(np.finfo(np.float32).max):
            return False
        single = np.float32(value)
        place = number.adjusted() + 1 - digits if digits else int(number.as_tuple().exponent)
        shortest = digits is not None and digits <= 9 and float(str(single)) == value
        if not shortest and abs(float(single) - value) > 0.51 * 10.0**place:
            return False
    return True
