"""Telling the rounding of lengths from a real fault in them."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np

from doryben.array_types import Floats, Mask

_SAMPLE = 500
_INFINITY_BITS = np.float64(np.inf).view(np.uint64)


def plainly_lengths(values: Floats) -> bool:
    """Whether there is no NaN, negative number or -0, in one pass and with no temporary."""
    return bool(values.view(np.uint64).max(initial=0) <= _INFINITY_BITS)


@dataclass(frozen=True)
class Rounding:
    """How far the lengths of one input may be off, judged by the digits that they have."""

    noise: float
    """What arithmetic leaves where there should be a zero."""
    noise_under_root: float
    """The same for the square root of a difference of float32 squares."""
    last_decimal: float
    """One unit in the last place, were the lengths printed with a fixed number of decimals."""
    last_digit: float
    """The same as a share of the leading digit's place, for a fixed number of digits."""

    @classmethod
    def of(cls, lengths: Floats) -> Self:
        """Judge by a sample. Its median sets the scale, so that an outlier excuses nothing."""
        sample = _positive_sample(lengths)
        with np.errstate(over="ignore"):
            single = bool((sample.astype(np.float32) == sample).all())
        printed = [Decimal(str(x)).normalize() for x in (sample.astype("f4") if single else sample)]
        digits = max(len(number.as_tuple().digits) for number in printed)
        unit = 10.0 ** min(int(number.as_tuple().exponent) for number in printed)
        typical = float(np.median(sample))
        # 1 - x is off by the rounding of 1, however short the lengths are.
        of_one = (2.0**-21, 2.0**-50) if single else (2.0**-50,)
        noise = max([1e-6 * typical, *(error for error in of_one if error < typical / 1000)])
        # Short numbers are exact: 2 against 3, or 0.2 against 0.3, is a fault.
        last_decimal = unit if unit <= min(0.01, sample.max() / 50) else 0.0
        least_digits = 6 if unit >= 1 else 3
        last_digit = 10.0 ** (1 - (digits if digits >= least_digits else 6))
        return cls(noise, 2e-3 * typical, last_decimal, last_digit)

    def explains(self, first: Floats, second: Floats) -> Mask:
        """For each pair of unequal lengths, whether they are one length rounded twice."""
        with np.errstate(divide="ignore", invalid="ignore"):
            larger = np.maximum(np.abs(first), np.abs(second))
            unit = np.maximum(self.last_digit * 10 ** np.floor(np.log10(larger)), self.last_decimal)
            allowed = unit + self.noise + 1e-6 * larger
            return np.asarray(np.isfinite(larger) & (np.abs(first - second) <= allowed))


def _positive_sample(lengths: Floats) -> Floats:
    picks = np.random.default_rng(0).integers(lengths.size, size=_SAMPLE)
    picked = lengths.flat[picks] if lengths.size > _SAMPLE else lengths.ravel()
    sample = np.abs(np.asarray(picked, dtype=np.float64))
    # Noise about zero must not set the scale that it is measured against.
    sample = sample[np.isfinite(sample) & (sample > 0)]
    sample = sample[sample > 1e-15] if (sample > 1e-12).any() else sample
    return sample if sample.size else np.ones(1)
