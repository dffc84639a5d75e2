"""Maps that store both triangles, which must be the same."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from doryben.errors import InputError
from doryben.formats.contact_maps.bins import Bins
from doryben.formats.contact_maps.source import Pixels


def upper_triangle(stored: Callable[[], Iterator[Pixels]], bins: Bins) -> Iterator[Pixels]:
    """The pixels on and above the diagonal, and at their end an error if those below differ.

    A pixel's mirror image may be gigabytes away. So each pixel adds its hash to the checksum of
    its lower bin, or from below the diagonal subtracts it: in a symmetric map they all cancel.
    """
    checksums = np.zeros(len(bins), dtype=np.uint64)
    for pixels in stored():
        above = pixels.where((pixels.rows < pixels.columns) & (pixels.counts != 0))
        below = pixels.where((pixels.rows > pixels.columns) & (pixels.counts != 0))
        np.add.at(checksums, above.rows, _hash(above.columns, above.counts))
        np.subtract.at(checksums, below.columns, _hash(below.rows, below.counts))
        yield pixels.where(pixels.rows <= pixels.columns)
    if checksums.any():
        raise _asymmetry(stored(), int(np.flatnonzero(checksums)[0]), bins)


def _hash(bins: NDArray[np.int64], counts: NDArray[np.float64]) -> NDArray[np.uint64]:
    """A multiply-and-shift mix. Counts go in as float32, so that rounding is no difference."""
    mixed: NDArray[np.uint64] = bins.astype(np.uint64)
    mixed <<= np.uint64(32)
    mixed |= counts.astype(np.float32).view(np.uint32)
    for _ in range(3):
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return mixed


def _asymmetry(stored: Iterator[Pixels], suspect: int, bins: Bins) -> InputError:
    """Names the pair that differs most between the row and the column of one bin."""
    row: defaultdict[int, float] = defaultdict(float)
    column: defaultdict[int, float] = defaultdict(float)
    for pixels in stored:
        mine = pixels.where((pixels.rows == suspect) | (pixels.columns == suspect))
        for i, j, count in zip(mine.rows, mine.columns, mine.counts, strict=True):
            row[j] += count * (i == suspect)
            column[i] += count * (j == suspect)
    other = max(sorted({*row, *column}), key=lambda index: abs(row[index] - column[index]))
    return InputError(
        f"the map is not symmetric: [{suspect}, {other}] is {row[other]:.9g} and "
        f"[{other}, {suspect}] is {column[other]:.9g} (the bins {bins.label(suspect)} and "
        f"{bins.label(other)}). Store it again with the two triangles summed."
    )
