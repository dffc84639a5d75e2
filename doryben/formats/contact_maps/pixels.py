"""The bins and the pixels of a map, as the readers of both file formats give them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from doryben.array_types import Floats, Integers, Mask
from doryben.errors import InputError, did_you_mean


@dataclass(frozen=True, eq=False)
class Bins:
    """Bin i covers the bases [starts[i], ends[i]) of `chromosomes[chromosome_ids[i]]`."""

    chromosomes: tuple[str, ...]
    chromosome_ids: Integers
    starts: Integers
    ends: Integers

    def __len__(self) -> int:
        return len(self.starts)

    def label(self, index: int) -> str:
        """As in "chr1:0-1000"."""
        chromosome = self.chromosomes[self.chromosome_ids[index]]
        return f"{chromosome}:{self.starts[index]}-{self.ends[index]}"

    def labels(self) -> list[str]:
        """The label of every bin."""
        return [self.label(index) for index in range(len(self))]

    def within(self, span: range) -> "Bins":
        """The bins of a span, numbered from 0."""
        part = slice(span.start, span.stop)
        ids, starts, ends = self.chromosome_ids[part], self.starts[part], self.ends[part]
        return replace(self, chromosome_ids=ids, starts=starts, ends=ends)

    def span_of(self, region: str) -> range:
        """The bins that overlap a chromosome, or a range such as "chr2:10M-12.5M"."""
        chromosome, start, end = _parse_region(region, self.chromosomes)
        overlap = (self.chromosome_ids == self.chromosomes.index(chromosome)) & (self.ends > start)
        if end is not None:
            overlap &= (self.starts < end) & (start < end)
        found = np.flatnonzero(overlap)
        if not len(found):
            raise InputError(f"the region {region!r} is empty, or past the end of {chromosome}")
        return range(found[0], found[-1] + 1)

    def first_difference(self, other: "Bins") -> int | None:
        """The first bin that differs between two tables of one length."""
        ids = {name: index for index, name in enumerate(self.chromosomes)}
        renumbered = np.array([ids.get(name, -1) for name in other.chromosomes])
        differs = self.chromosome_ids != renumbered[other.chromosome_ids]
        differs |= (self.starts != other.starts) | (self.ends != other.ends)
        return int(differs.argmax()) if differs.any() else None


def _parse_region(region: str, chromosomes: tuple[str, ...]) -> tuple[str, int, int | None]:
    from cooler.util import parse_region_string

    if region in chromosomes:  # Names such as HLA-A*01:01 look like ranges.
        return region, 0, None
    try:
        chromosome, start, end = parse_region_string(region)
    except ValueError:
        raise InputError(
            f"{region!r} is not a region: write it like chr2 or chr2:10,000,000-12,500,000"
        ) from None
    if chromosome not in chromosomes:
        raise InputError(f"no chromosome {chromosome!r}. {did_you_mean(chromosome, chromosomes)}")
    return chromosome, start or 0, end


@dataclass(frozen=True)
class Pixels:
    """Counts of contacts between pairs of bins."""

    rows: Integers
    columns: Integers
    counts: Floats

    def where(self, kept: Mask) -> "Pixels":
        """Those that a mask keeps."""
        if kept.all():
            return self
        return Pixels(self.rows[kept], self.columns[kept], self.counts[kept])


@dataclass(frozen=True)
class Weights:
    """A balancing weight for each bin, by which counts are multiplied, or else divided."""

    values: Floats
    divide: bool


class OpenMap(Protocol):
    """One resolution of an open file."""

    bins: Bins
    weight_names: list[str]

    def weights(self, name: str) -> Weights:
        """One of `weight_names`."""

    def pixels(self, span: range) -> Iterator[Pixels]:
        """The pixels among these bins, on and above the diagonal, a bounded chunk at a time."""


def choose_resolution(available: Collection[int], wanted: int | None) -> int:
    """The resolution that was asked for, or else the only one."""
    listed = ", ".join(map(str, sorted(available)))
    if wanted is None and len(available) != 1:
        raise InputError(f"it has the resolutions {listed}: choose one with --resolution")
    if wanted is not None and wanted not in available:
        raise InputError(f"it has no resolution {wanted}, only {listed}: change --resolution")
    return wanted or next(iter(available))
