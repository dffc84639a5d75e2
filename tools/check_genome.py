"""Check the engine on the genome model, at a size that no peer can give.

    python tools/check_genome.py [--bins N]

H0 must be the lengths of scipy's minimum spanning forest, and two threads must give the same bars
as one. Exits 1 if either fails.
"""

import sys

import click
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import doryben
from doryben.catalogue.generators import SHAPES


@click.command(help=__doc__)
@click.option("--bins", type=click.IntRange(100), default=3_087_941, show_default=True)
def main(bins: int) -> None:
    edges = SHAPES["genome"].make(np.random.default_rng(0), bins)  # as the suite makes it
    one, two = (
        doryben.persistence(edges, metric="precomputed", max_dim=2, threads=threads)
        for threads in (1, 2)
    )
    counts = ", ".join(f"{len(bars):,} in H{dim}" for dim, bars in enumerate(one))
    click.echo(f"{bins:,} bins, {edges.nnz:,} edges; bars: {counts}")

    forest = np.sort(minimum_spanning_tree(edges).data)
    deaths = np.concatenate([forest, np.full(bins - len(forest), np.inf)])
    checks = {
        "H0 equals the spanning forest": np.array_equal(np.sort(one[0][:, 1]), deaths),
        "2 threads equal 1": all(map(np.array_equal, one, two)),
    }
    for name, holds in checks.items():
        click.echo(f"{name}: {'yes' if holds else 'NO'}")
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
