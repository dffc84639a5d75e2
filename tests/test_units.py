"""Sizes, times and percentages."""

import pytest

from doryben import InputError
from doryben.support import units


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (units.parse_size, "8GB", 8 * 10**9),
        (units.parse_size, " 1.5 gib ", 3 * 2**29),
        (units.parse_size, "300M", 300 * 10**6),
        (units.parse_size, "4096", 4096),
        (units.parse_seconds, "120", 120),
        (units.parse_seconds, "250ms", 0.25),
        (units.parse_seconds, "10min", 600),
        (units.parse_job_seconds, "90", 5400),
        (units.parse_job_seconds, "90s", 90),
        (units.parse_job_seconds, "2:30", 150),
        (units.parse_job_seconds, "1:30:00", 5400),
        (units.parse_job_seconds, "1-12", 129_600),
        (units.parse_job_seconds, "2-00:01", 172_860),
        (units.parse_percentage, "10%", 0.1),
        (units.parse_percentage, "0", 0),
    ],
)
def test_reading(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "1e999", "1,5", "5 furlongs", "٣"])
@pytest.mark.parametrize(
    "parse",
    [units.parse_size, units.parse_seconds, units.parse_job_seconds, units.parse_percentage],
)
def test_nonsense_is_refused_with_an_example(parse, text):
    with pytest.raises(InputError, match="write it like"):
        parse(text)


def test_writing_keeps_three_digits_across_units():
    sizes = [0, 999, 999_600, 6_234_000_000]
    assert [*map(units.format_size, sizes)] == ["0 B", "999 B", "1.00 MB", "6.23 GB"]
    times = [0, 12e-6, 0.04149, 0.9996, 276.4]
    assert [*map(units.format_seconds, times)] == ["0 s", "12 µs", "41.5 ms", "1.00 s", "276 s"]
    assert units.format_percentage(0.025) == "2.5%"
    assert units.format_percentage(1 / 3, signed=True) == "+33%"
