"""Counts, sizes, times and percentages, as people write and read them."""

import math
import operator
import re

from doryben.errors import InputError

_BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}
_SECONDS = {"": 1.0, "ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SLURM_TIME = re.compile(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", re.ASCII)
_QUANTITY = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z%]*)\s*", re.ASCII)


def counted(count: int, one: str, many: str = "") -> str:
    """As in "1 point" and "2,000 points"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def parse_size(text: str) -> int:
    """Bytes from "300MB", "8 GB" or "2GiB". A MB is 10⁶ bytes, a MiB 2²⁰, a bare number bytes."""
    number, unit = _split(text)
    if unit not in _BYTES or not 1 <= number * _BYTES[unit] < math.inf:
        raise InputError(f"{text!r} is not a size above zero: write it like 300MB or 8GB")
    return round(number * _BYTES[unit])


def parse_seconds(text: str) -> float:
    """Seconds from "120", "2 s", "250ms", "10min" or "2h"."""
    number, unit = _split(text)
    if unit not in _SECONDS or not 0 < number * _SECONDS[unit] < math.inf:
        raise InputError(f"{text!r} is not a time above zero: write it like 120, 250ms or 10min")
    return number * _SECONDS[unit]


def parse_job_seconds(text: str) -> float:
    """Seconds from a time with a unit, or as Slurm spells one: "90" (minutes), "1-12:00:00"."""
    match = _SLURM_TIME.fullmatch(text.strip())
    if match is None:
        return parse_seconds(text)
    days, parts = match[1], [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    seconds = 86400 * int(days or 0) + sum(map(operator.mul, parts, units))
    if not seconds:
        raise InputError(f"{text!r} is not a time above zero: write it like 90min or 1:30:00")
    return float(seconds)


def parse_percentage(text: str) -> float:
    """A share from "10%". A bare number other than 0 is refused: 1 could mean 1% or 100%."""
    number, unit = _split(text)
    if not math.isfinite(number) or (unit != "%" and (unit or number)):
        raise InputError(f"{text!r} is not a percentage: write it like 10%")
    return number / 100


def format_size(size: float) -> str:
    """Three significant digits and a decimal unit, as in "6.23 GB"."""
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if abs(size) >= 0.9995 * scale:
            return f"{_three_digits(size / scale)} {unit}"
    return f"{size:.0f} B"


def format_seconds(seconds: float) -> str:
    """Three significant digits, as in "41.5 ms" or "276 s"."""
    for unit, scale in (("s", 1.0), ("ms", 1e-3)):
        if abs(seconds) >= 0.9995 * scale:
            return f"{_three_digits(seconds / scale)} {unit}"
    return f"{seconds * 1e6:.0f} µs" if seconds else "0 s"


def format_percentage(share: float, *, signed: bool = False) -> str:
    """As in "10%", "2.5%" or, signed, "+33%"."""
    percent = share * 100
    decimals = 1 if abs(percent) < 9.95 else 0
    return f"{percent:{'+' if signed else ''}.{decimals}f}".removesuffix(".0") + "%"


def _split(text: str) -> tuple[float, str]:
    """The number and its unit; the number is NaN when the text has none."""
    match = _QUANTITY.fullmatch(text.lower())
    return (float(match[1]), match[2]) if match else (math.nan, "")


def _three_digits(value: float) -> str:
    decimals = 2 if abs(value) < 9.995 else 1 if abs(value) < 99.95 else 0
    return f"{value:.{decimals}f}"
