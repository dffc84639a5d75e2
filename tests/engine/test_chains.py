"""The engine's cycles and cocycles, against their definition."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.spatial.distance import pdist, squareform

from doryben import engine
from doryben.hunt.examples import known_cases
from doryben.inputs import make_problem
from doryben.testing import assert_representatives

PRIMES = (2, 3, 5, 47, 65521)


def solve(problem, **settings):
    return engine.solve(problem, **{"cycles": True, "cocycles": True, **settings}).diagrams


def cloud(random):
    points = random.random((random.integers(20, 45), random.integers(2, 4)))
    return pdist(points), 1


def sphere(random):
    points = random.normal(size=(random.integers(12, 22), random.integers(3, 6)))
    return pdist(points / np.linalg.norm(points, axis=1, keepdims=True)), 2


def tangle(random):
    size = random.integers(10, 19)
    return random.random(size * (size - 1) // 2), 2


def many_spheres(random):
    """Lengths in groups come last, so the complex is for a while a join of sets of points."""
    size = random.integers(10, 14)
    groups = random.permutation(size) % random.integers(4, 7)
    together = pdist(groups[:, None]) == 0
    return random.random(len(together)) + random.uniform(0.5, 1) * together, 4


def random_problem(random, shape):
    """With ties, a threshold, missing edges and births, each in some of the problems."""
    lengths, max_dim = shape(random)
    if random.random() < 0.4:
        lengths = np.ceil(lengths * random.choice([3, 8, 20]))
    options = {"max_dim": max_dim, "field": int(random.choice(PRIMES)), "metric": "precomputed"}
    if random.random() < 0.4:
        shares = {1: (0.1, 0.25), 2: (0.45, 0.8), 4: (0.8, 0.95)}[max_dim]
        options["threshold"] = np.quantile(lengths, random.uniform(*shares))
    matrix = squareform(lengths)
    if random.random() < 0.3:
        shift = random.choice([0, np.median(lengths)])
        births = random.choice(np.sort(lengths)[: len(lengths) // 3], len(matrix))
        options["births"], matrix = births - shift, squareform(lengths - shift)
        options["threshold"] = options.get("threshold", math.inf) - shift
    if random.random() < 0.3:
        ends = np.array(np.triu_indices(len(matrix), 1))[:, random.random(len(lengths)) < 0.9]
        matrix = coo_matrix((matrix[tuple(ends)], tuple(ends)), shape=matrix.shape)
    return make_problem(matrix, **options)


def assert_complete(found):
    for chains in (found.cycles, found.cocycles):
        assert all(chain is not None for listed in chains[1:] for chain in listed)


@pytest.mark.parametrize(
    ("shape", "count"), [(cloud, 15), (sphere, 30), (tangle, 40), (many_spheres, 40)]
)
def test_every_chain_meets_the_definition(shape, count):
    finite = essential = 0
    for seed in range(count):
        problem = random_problem(np.random.default_rng(seed), shape)
        found = solve(problem)
        assert_complete(found)
        assert_representatives(problem, found)
        finite += np.isfinite(found[-1][:, 1]).sum()
        essential += np.isinf(found[-1][:, 1]).sum()
    assert finite > 0
    assert essential > 0


@pytest.mark.parametrize("field", [2, 3])
def test_the_known_cases_with_their_torsion(field):
    for case in known_cases():
        problem = replace(case.problem, field=field)
        assert_representatives(problem, solve(problem))


@pytest.mark.parametrize("shape", [cloud, tangle, many_spheres])
def test_a_count_gives_the_longest_bars(shape):
    for seed in range(100, 112):
        problem = random_problem(np.random.default_rng(seed), shape)
        counts = {"cycles": 1 + seed % 5, "cocycles": seed % 3}
        found = solve(problem, **counts)
        assert_representatives(problem, found)
        for kind, count in counts.items():
            for bars, chains in list(zip(found, getattr(found, kind) or (), strict=False))[1:]:
                lengths = bars[:, 1] - bars[:, 0]
                given = lengths[[chain is not None for chain in chains]]
                assert sorted(given, reverse=True) == sorted(lengths, reverse=True)[:count]
