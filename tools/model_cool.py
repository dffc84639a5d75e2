"""Write the genome model as a .cool file in which only a tenth of the pixels pass its threshold.

    python tools/model_cool.py model.cool [--bins N]

The other pixels are single reads between bins of low weight, as most of a real map's are.
"""

from collections.abc import Iterator
from itertools import pairwise

import click
import cooler
import numpy as np
import pandas as pd

from doryben.catalogue import genome

RESOLUTION = 1000
PIXELS_PER_EDGE = 10
ROWS_PER_CHUNK = 4000


@click.command(help=__doc__)
@click.argument("file")
@click.option("--bins", type=click.IntRange(5000), default=308_794, show_default=True)
def main(file: str, bins: int) -> None:
    weights = genome.bin_weights(bins, seed=0)
    table = cooler.binnify(pd.Series({"model": bins * RESOLUTION}), RESOLUTION)
    cooler.create_cooler(
        file,
        table.assign(weight=weights),
        pixels(weights),
        ordered=True,
        dupcheck=False,
        h5opts={"compression": "gzip", "compression_opts": 1},
    )
    click.echo(f"{file}: {bins:,} bins, {cooler.Cooler(file).info['nnz']:,} pixels")


def pixels(weights: np.ndarray) -> Iterator[pd.DataFrame]:
    """In row order. A pair of bins is the number `i * bins + j`."""
    bins, random = len(weights), np.random.default_rng(0)
    model = genome.contact_model(bins, seed=0).tocsr()
    for top, bottom in pairwise(np.linspace(0, bins, bins // ROWS_PER_CHUNK + 1, dtype=int)):
        edges = model[top:bottom].tocoo()
        rows, columns = edges.row.astype(np.int64) + top, edges.col
        counts = np.rint(1 / (edges.data * weights[rows] * weights[columns])).astype(np.int32)
        strong, wanted = rows * bins + columns, PIXELS_PER_EDGE * edges.nnz
        pairs = strong
        while missing := wanted - len(pairs):
            i = random.integers(top, min(bottom, bins - 1), 6 * missing)
            j = random.integers(i + 1, bins)
            weak = (i * bins + j)[1 / (weights[i] * weights[j]) > genome.THRESHOLD]
            pairs = np.sort(np.concatenate([pairs, weak[:missing]]), kind="stable")
            pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        all_counts = np.ones(wanted, dtype=np.int32)
        all_counts[np.searchsorted(pairs, strong)] = counts
        yield pd.DataFrame({"bin1_id": pairs // bins, "bin2_id": pairs % bins, "count": all_counts})


if __name__ == "__main__":
    main()
