"""Cooler's .cool and .mcool files."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cooler
import h5py
import numpy as np
from numpy.typing import NDArray

from doryben.array_types import Floats, Integers
from doryben.errors import InputError
from doryben.formats.contact_maps.pixels import Bins, OpenMap, Pixels, Weights, choose_resolution

CHUNK = 1 << 20

# Converters from .hic keep Juicer's names, and do not all record that such weights divide.
_JUICER_WEIGHTS = re.compile(r"(GW_|INTER_)?(KR|VC|VC_SQRT|SCALE)")


@contextmanager
def open_cool(file: Path, group: str, resolution: int | None) -> Iterator[OpenMap]:
    """The one map of a file that a group and a resolution single out."""
    with h5py.File(file, "r") as root:
        maps = list(_maps_under(root.get(group or "/")))
        if not maps:
            place = f" at {group}" if group else ""
            known = ", ".join(found.name for found in _maps_under(root))
            raise InputError(f"it has no contact map{place}" + (f", only {known}" if known else ""))
        yield _Cool(_choose(maps, resolution))


def _maps_under(node: object) -> Iterator[h5py.Group]:
    # Not `cooler.fileops.list_coolers`: it overlooks old files that `cooler.Cooler` can read.
    if isinstance(node, h5py.Group):
        if "pixels" in node and "bins" in node:
            yield node
        else:
            for child in node.values():
                yield from _maps_under(child)


def _choose(maps: list[h5py.Group], resolution: int | None) -> h5py.Group:
    sizes = [_resolution(found) for found in maps]
    if all(sizes):
        chosen = choose_resolution(set(sizes), resolution)
        maps = [found for found, size in zip(maps, sizes, strict=True) if size == chosen]
    elif resolution is not None:
        raise InputError("its bins are of different sizes, so --resolution does not apply")
    if len(maps) > 1:
        raise InputError(f"it holds {len(maps)} maps: name one, as in FILE::{maps[0].name}")
    return maps[0]


def _resolution(group: h5py.Group) -> int:
    """0 for bins of different sizes. With one bin a chromosome, only the group's name tells."""
    named = re.fullmatch(r".*/resolutions/(\d+)", group.name)
    return int(cooler.Cooler(group).binsize or (named[1] if named else 0))


class _Cool:
    def __init__(self, group: h5py.Group) -> None:
        self._group, self._cooler = group, cooler.Cooler(group)
        table = group["bins"]
        self.bins = Bins(
            tuple(self._cooler.chromnames),
            table["chrom"][:].astype(np.int32),
            table["start"][:].astype(np.int64),
            table["end"][:].astype(np.int64),
        )
        if not np.isin(self.bins.chromosome_ids, range(len(self.bins.chromosomes))).all():
            raise InputError("the file is damaged: a bin lies on no known chromosome")
        self.weight_names = [
            name
            for name in table
            if name not in ("chrom", "start", "end") and table[name].dtype.kind in "fiu"
        ]

    def weights(self, name: str) -> Weights:
        column = self._group["bins"][name]
        divide = column.attrs.get("divisive_weights", _JUICER_WEIGHTS.fullmatch(name))
        return Weights(column[:].astype(np.float64), bool(divide))

    def pixels(self, span: range) -> Iterator[Pixels]:
        if self._cooler.storage_mode == "square":
            return _upper_triangle(lambda: self._stored(span), self.bins)
        return self._stored(span)

    def _stored(self, span: range) -> Iterator[Pixels]:
        table = self._group["pixels"]
        first, last = 0, len(table["count"])
        if len(span) < len(self.bins):
            offsets = self._group["indexes/bin1_offset"]
            first, last = int(offsets[span.start]), int(offsets[span.stop])
        for start in range(first, last, CHUNK):
            part = slice(start, min(start + CHUNK, last))
            rows, columns = (
                np.asarray(table[end][part], np.int64) for end in ("bin1_id", "bin2_id")
            )
            if min(rows.min(), columns.min()) < 0 or max(rows.max(), columns.max()) >= len(
                self.bins
            ):
                raise InputError("the file is damaged: a pixel lies outside the table of bins")
            pixels = Pixels(rows, columns, table["count"][part].astype(np.float64))
            yield pixels.where((columns >= span.start) & (columns < span.stop))


def _upper_triangle(stored: Callable[[], Iterator[Pixels]], bins: Bins) -> Iterator[Pixels]:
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


def _hash(bins: Integers, counts: Floats) -> NDArray[np.uint64]:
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
