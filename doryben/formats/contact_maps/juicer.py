"""Juicer's .hic files."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import hictkpy
import numpy as np

from doryben.formats.contact_maps.pixels import Bins, OpenMap, Pixels, Weights, choose_resolution

# The format has no count of the pixels in a row, so a chunk is this many rows of one chromosome.
STRIP = 1000


@contextmanager
def open_juicer(file: Path, resolution: int | None) -> Iterator[OpenMap]:
    """One resolution of a file."""
    with hictkpy.MultiResFile(file) as resolutions:
        chosen = choose_resolution(resolutions.resolutions().tolist(), resolution)
    with hictkpy.File(file, chosen) as opened:
        yield _Juicer(opened)


class _Juicer:
    def __init__(self, file: hictkpy.File) -> None:
        self._file = file
        self.bins = _even_bins(file.chromosomes(), file.resolution())
        self.weight_names = file.avail_normalizations()

    def weights(self, name: str) -> Weights:
        return Weights(np.array(self._file.weights(name, divisive=True), np.float64), divide=True)

    def pixels(self, span: range) -> Iterator[Pixels]:
        ids = self.bins.chromosome_ids[span.start : span.stop]
        borders = [span.start, *(span.start + 1 + np.flatnonzero(np.diff(ids))), span.stop]
        chromosomes = [range(*ends) for ends in pairwise(borders)]
        for index, first in enumerate(chromosomes):
            for second in chromosomes[index:]:
                for top in first[::STRIP]:
                    rows = range(top, min(top + STRIP, first.stop))
                    yield self._block(rows, range(max(top, second.start), second.stop))

    def _block(self, rows: range, columns: range) -> Pixels:
        query = self._file.fetch(
            self._bed(rows), self._bed(columns), count_type="float64", query_type="BED"
        )
        block = query.to_coo("upper_triangle")
        i, j = block.row.astype(np.int64), block.col.astype(np.int64)
        return Pixels(i + rows.start, j + columns.start, block.data)

    def _bed(self, span: range) -> str:
        chromosome = self.bins.chromosomes[self.bins.chromosome_ids[span[0]]]
        return f"{chromosome}\t{self.bins.starts[span[0]]}\t{self.bins.ends[span[-1]]}"


def _even_bins(lengths: dict[str, int], resolution: int) -> Bins:
    starts = [np.arange(0, length, resolution) for length in lengths.values()]
    ids = np.repeat(np.arange(len(lengths), dtype=np.int32), [len(each) for each in starts])
    all_starts = np.concatenate(starts)
    ends = np.minimum(all_starts + resolution, np.array(list(lengths.values()))[ids])
    return Bins(tuple(lengths), ids, all_starts, ends)
