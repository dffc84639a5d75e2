"""Print a markdown table of how long the engine's loops are, against a lower bound.

A bar's loop runs through its birth edge, so it is no shorter than the shortest loop through that
edge, which SciPy finds here. That loop is only a bound: it may outlive its bar.
Exits 1 if a ratio is above its target.
"""

import argparse
import math
import sys
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import doryben
from doryben.array_types import Floats, Integers
from doryben.catalogue.generators import Generated
from doryben.catalogue.loading import load_case
from doryben.catalogue.suites import load_suite, select_cases

DATA_SETS = (("roadmap", "dragon1000", 1.25), ("paper", "dragon", 1.35))
SURFACES = (
    ("sphere", {}),
    ("torus", {}),
    ("torus", {"noise": 0.05}),
    ("flat-torus", {}),
    ("klein-bottle", {}),
    ("swiss-roll", {}),
)
SURFACE_TARGET = 1.35


def lengths_of(points: Floats, edges: Integers) -> Floats:
    return np.asarray(np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1))


def shortest_loops(points: Floats, birth_edges: Integers) -> Floats:
    """The length of the shortest loop through each edge, on the edges that are no longer."""
    births = lengths_of(points, birth_edges)
    edges = KDTree(points).query_pairs(births.max() * (1 + 1e-9), output_type="ndarray")
    lengths = lengths_of(points, edges)
    found = []
    for (start, end), birth in zip(birth_edges, births, strict=True):
        kept = (lengths <= birth) & (edges != (start, end)).any(axis=1)
        graph = csr_matrix((lengths[kept], tuple(edges[kept].T)), shape=(len(points),) * 2)
        found.append(birth + dijkstra(graph, directed=False, indices=start)[end])
    return np.array(found)


def clouds(size: int) -> Iterator[tuple[str, Floats, float]]:
    """Each cloud's name, points and target. A data set that is not at hand is left out."""
    for suite, name, target in DATA_SETS:
        (case,) = select_cases(load_suite(suite), [name]).cases
        loaded = load_case(case, lambda text: print(text, file=sys.stderr))
        if loaded.problem is None or loaded.stand_in:
            print(f"{name} is left out: run `doryben fetch {name}`", file=sys.stderr)
        else:
            yield name, np.asarray(loaded.problem.data), target
    for shape, parameters in SURFACES:
        problem = Generated(shape, size, 0, parameters).problem(max_dim=1, threshold=math.inf)
        name = ", ".join([shape, *(f"{key} {value}" for key, value in parameters.items())])
        yield name, np.asarray(problem.data), SURFACE_TARGET


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=2000, help="on each generated surface")
    parser.add_argument("--field", type=int, default=2)
    asked = parser.parse_args()
    print("| Cloud | Points | Loops | At the bound | Edges | Length | Bound | Ratio | Target |")
    print("| --- |" + " ---: |" * 8)
    missed = False
    for name, points, target in clouds(asked.points):
        found = doryben.persistence(points, field=asked.field, cycles=True, simplices=True)
        assert found.cycles is not None
        assert found.birth_edges is not None
        loops = [loop.simplices for loop in found.cycles[1] if loop is not None]
        lengths = np.array([lengths_of(points, loop).sum() for loop in loops])
        bounds = shortest_loops(points, found.birth_edges[1])
        ratio = lengths.sum() / bounds.sum()
        missed |= ratio > target
        print(
            f"| {name} | {len(points):,} | {len(loops):,} "
            f"| {np.isclose(lengths, bounds, atol=0).mean():.0%} | {sum(map(len, loops)):,} "
            f"| {lengths.sum():.2f} | {bounds.sum():.2f} | {ratio:.3f} | {target} |"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
