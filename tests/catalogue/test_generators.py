import math

import numpy as np
import pytest
from scipy.sparse import issparse

from doryben import persistence
from doryben.catalogue.generators import SHAPES, Generated


def generate(name, size, seed=0, **parameters):
    return Generated(name, size, seed, parameters).problem(max_dim=1, threshold=math.inf)


def as_array(problem):
    return problem.data.toarray() if issparse(problem.data) else problem.data


@pytest.mark.parametrize("size", [1, 2, 50])
@pytest.mark.parametrize("name", SHAPES)
def test_a_generator_gives_a_checked_problem(name, size):
    problem = generate(name, size)
    data = as_array(problem)
    assert (problem.vertices, data.dtype) == (size, np.float64)
    assert not np.isnan(data).any()
    if problem.kind == "dense":
        assert np.array_equal(data, data.T) and not data.diagonal().any() and data.min() == 0
    if problem.kind == "sparse":
        pairs = set(zip(problem.data.row, problem.data.col, strict=True))
        assert len(pairs) == problem.data.nnz and all(i < j for i, j in pairs)


@pytest.mark.parametrize("name", sorted(SHAPES.keys() - {"lattice"}))
def test_the_seed_decides_the_input(name):
    first, again, other = (as_array(generate(name, 50, seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "threshold", "betti"),
    [
        ("sphere", 0.6, [1, 0, 1]),
        ("flat-torus", 0.9, [1, 2, 1]),
        ("torus", 1.2, [1, 2, 1]),
        ("klein-bottle", 1.2, [1, 2, 1]),
    ],
)
def test_a_surface_has_its_homology(name, threshold, betti):
    diagrams = persistence(generate(name, 1000).data, max_dim=2, threshold=threshold)
    assert [np.isinf(bars).sum() for bars in diagrams] == betti


def test_orthogonal_matrices_have_both_determinants():
    matrices = generate("orthogonal", 400).data.reshape(-1, 3, 3)
    assert np.allclose(matrices @ matrices.transpose(0, 2, 1), np.eye(3), atol=1e-8)
    assert abs(np.linalg.det(matrices).mean()) < 0.2


def test_a_size_beyond_the_machine_is_refused():
    with pytest.raises(MemoryError, match="lower the size"):
        generate("random-matrix", 10**7)


def test_cell_positions_have_ties_repeats_and_gaps():
    cells = generate("cell-positions", 3000).data
    assert np.array_equal(cells, cells.round()) and len(np.unique(cells, axis=0)) < 2990
    lives = np.diff(persistence(cells)[1]).ravel()
    assert lives.max() > 20 * np.median(lives)


@pytest.mark.parametrize("name", ["lorenz", "delay-embedding"])
def test_a_trajectory_has_two_prominent_loops(name):
    lives = np.sort(np.diff(persistence(generate(name, 1500).data)[1]).ravel())
    assert lives[-2] > 1.5 * lives[-3]
