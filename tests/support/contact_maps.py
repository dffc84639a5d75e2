"""Small Hi-C files, written by the real libraries."""

import struct
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

cooler = pytest.importorskip("cooler", reason="needs the extra `hic`")
hictkpy = pytest.importorskip("hictkpy", reason="needs the extra `hic`")

CHROMOSOMES = {"chr1": 25_000, "chr2": 14_500}
RESOLUTION = 1000
BINS = 40


@dataclass
class Toy:
    counts: np.ndarray
    weights: np.ndarray

    def lengths(self, threshold=np.inf, weights=None):
        """The definition, on the dense matrix: 0 is no edge."""
        weights = self.weights if weights is None else weights
        with np.errstate(divide="ignore", invalid="ignore"):
            lengths = 1 / (self.counts * weights[:, None] * weights)
        return np.triu(np.where(np.isfinite(lengths) & (lengths <= threshold), lengths, 0), 1)


def toy(seed=0):
    random = np.random.default_rng(seed)
    counts = np.triu(random.integers(1, 60, (BINS, BINS)) * (random.random((BINS, BINS)) < 0.45))
    return Toy(counts + np.triu(counts, 1).T, random.uniform(0.01, 0.03, BINS))


def pixel_table(counts):
    rows, columns = np.nonzero(counts)
    return pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": counts[rows, columns]})


def write_cool(path, counts, *, square=False, chromosomes=CHROMOSOMES, size=RESOLUTION, **weights):
    bins = cooler.binnify(pd.Series(chromosomes), size).assign(**weights)
    pixels = pixel_table(counts if square else np.triu(counts))
    cooler.create_cooler(
        str(path),
        bins,
        pixels,
        dtypes={"count": counts.dtype},
        symmetric_upper=not square,
        triucheck=not square,
        mode="a",
    )
    return path


def write_hic(path, counts, *, resolutions=(RESOLUTION,), divisors=None):
    writer = hictkpy.hic.FileWriter(path, CHROMOSOMES, list(resolutions), chunk_size=10_000)
    writer.add_pixels_from_dict(pixel_table(np.triu(counts)).to_dict("list"))
    writer.finalize().close()
    if divisors is not None:
        _append_kr(path, np.split(divisors, [CHROMOSOMES["chr1"] // RESOLUTION]))
    return path


def _append_kr(path, vectors):
    """hictkpy writes no weights. In version 9 of the format, their index ends the file."""
    content = bytearray(path.read_bytes())
    pointer = content.index(b"\0", 16) + 1
    (start,) = struct.unpack_from("<q", content, pointer)
    entry = struct.Struct("<3si3siqq")
    index, data = struct.pack("<i", len(vectors)), b""
    first = start + len(index) + entry.size * len(vectors)
    for chromosome, vector in enumerate(vectors, start=1):
        block = struct.pack("<q", len(vector)) + vector.astype("<f4").tobytes()
        index += entry.pack(b"KR", chromosome, b"BP", RESOLUTION, first + len(data), len(block))
        data += block
    struct.pack_into("<qq", content, pointer, start, len(index))
    path.write_bytes(content[:start] + index + data)
