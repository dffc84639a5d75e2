"""The route that an input takes depends on its shape, and the bars do not."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from doryben import bench, engine
from doryben.backends.reference import textbook_diagrams
from doryben.problem import Problem


@pytest.mark.parametrize(("filled", "route"), [(3, "forest"), (30, "union-find")])
def test_h0_of_many_coordinates_takes_the_forest_where_they_fill_few_dimensions(filled, route):
    points = bench.generate("subspace", 1600, seed=0, dimension=40, filled=filled, noise=0).data
    problem = Problem("points", points, max_dim=0)
    found = engine.solve(problem)
    assert found.details["route"] == route
    assert np.array_equal(found.diagrams[0], engine.solve(problem, route="edges").diagrams[0])


def gaussian(count, axes):
    return np.random.default_rng(0).normal(size=(count, axes))


SHAPES = {
    "many loops among few edges": lambda: bench.generate("cube", 2600, dimension=16),
    "points that fill their axes": lambda: Problem("points", gaussian(2700, 8)),
    "ties among very many axes": lambda: Problem("points", 1.0 * (gaussian(1500, 200) > 1.6)),
    "near repeats": lambda: Problem(
        "points", np.tile(gaussian(12, 10), (200, 1)) + 1e-13 * gaussian(2400, 10)
    ),
    "a matrix with births": lambda: Problem(
        "dense", squareform(pdist(gaussian(1100, 6))), births=gaussian(1100, 1)[:, 0]
    ),
}


@pytest.mark.parametrize(
    ("shape", "route"), list(zip(SHAPES, [*["screen"] * 3, "tree", "screen"], strict=True))
)
def test_h1_takes_the_route_that_suits_the_shape(shape, route):
    problem = SHAPES[shape]()
    found = engine.solve(problem, threads=2).diagrams
    assert found.route == route
    other = engine.solve(problem, route="edges", threads=2)
    assert all(map(np.array_equal, found, other.diagrams))


def genotypes():
    random = np.random.default_rng(1)
    return random.binomial(2, random.uniform(0.1, 0.5, 301), (1200, 301)).astype(float)


@pytest.mark.parametrize(
    "options", [{}, {"field": 3}, {"threshold": 15.0}, {"births": 14 + gaussian(1200, 1)[:, 0] / 9}]
)
def test_a_screen_lists_its_old_loops_and_reduces_the_young_ones(options):
    problem = Problem("points", genotypes(), **options)
    found = [engine.solve(problem, route="screen", threads=threads) for threads in (1, 2)]
    details = found[0].details
    assert details["h1_columns_reduced"] / 2 < details["h1_listed_loops"]
    assert details["h1_listed_loops"] < details["h1_columns_reduced"] or "threshold" in options
    assert details["work"] == found[1].details["work"]
    listed = engine.solve(problem, route="edges").diagrams
    assert all(map(np.array_equal, found[1].diagrams, listed))


@pytest.mark.parametrize("field", [2, 3])
def test_a_brief_loop_among_far_clusters_is_seeded_from_its_own_column(field):
    points = bench.generate("clusters", 4000, seed=23, dimension=30).data
    problem = Problem("points", points, field=field)
    found = engine.solve(problem, threads=2)
    assert found.details["route"] == "screen"
    assert found.details["h1_seeds"] >= 3
    assert all(map(np.array_equal, found.diagrams, engine.solve(problem, route="edges").diagrams))


def test_tangled_loops_of_a_list_go_to_homology_before_their_last_columns():
    problem = bench.generate("hamming", 2000, max_dim=1)
    with engine.with_constants(tangle_ratio=1e9):
        found = engine.solve(problem, threads=2).diagrams
    assert found.route == "morse"
    with engine.with_constants(tangle_ratio=1e9, borrowed_per_triangle=1e9):
        by_columns = engine.solve(problem, threads=2).diagrams
    assert by_columns.route == "paper"
    assert all(map(np.array_equal, found, by_columns))


@pytest.mark.parametrize("field", [2, 5])
def test_a_matrix_with_a_long_loop_among_few_short_edges_keeps_its_screen(field):
    points = bench.generate("delay-embedding", 4000, seed=1).data
    matrix = squareform(pdist(points))
    found = engine.solve(Problem("dense", matrix, field=field), threads=2).diagrams
    assert found.route == "screen"
    by_tree = engine.solve(Problem("points", points, field=field), route="tree").diagrams
    np.testing.assert_allclose(found[1], by_tree[1], rtol=1e-12)


def test_the_list_sends_a_long_loop_back_to_the_screen():
    points = bench.generate("sphere", 2400, dimension=1).data
    noisy = np.pad(points, [(0, 0), (0, 8)]) + 0.1 * gaussian(2400, 10)
    problem = Problem("points", noisy)
    # The first try runs out soon after it knows the births.
    with engine.with_constants(trial_grace=0, screened_loop_work=0, trial_share=0.2):
        found = [engine.solve(problem, threads=threads) for threads in (1, 2)]
    assert [each.details["route"] for each in found] == ["screen", "screen"]
    assert "h1_trivial_pairs" in found[0].details, "only the list counts these"
    assert found[0].details["work"] == found[1].details["work"]
    listed = engine.solve(problem, route="edges").diagrams
    assert all(map(np.array_equal, found[1].diagrams, listed))


def test_a_shell_has_the_same_voids_in_either_order_of_its_points():
    problem = bench.generate("torus", 200, max_dim=2)
    with engine.with_constants(swept_vertices=0, hollow_share=0):
        by_tree = engine.solve(problem, route="edges").diagrams
    assert len(by_tree[2]) > 0
    assert all(map(np.array_equal, by_tree, engine.solve(problem, route="edges").diagrams))


@pytest.mark.parametrize(
    ("kind", "lowest"), [("births", 0), ("births", -0.2), ("vertex_weights", 0)]
)
def test_points_at_one_place_give_way_to_the_eldest(kind, lowest):
    random = np.random.default_rng(3)
    places = 4 * random.random((14, 2))
    starts = {kind: random.uniform(lowest, 0.3, 42)}
    problem = Problem("points", np.tile(places, (3, 1)), **starts)
    found = engine.solve(problem)
    expected = textbook_diagrams(problem)
    assert len(expected[1]) > 0
    for ours, theirs in zip(found.diagrams, expected, strict=True):
        np.testing.assert_allclose(sorted(map(tuple, ours)), sorted(map(tuple, theirs)))
    kept = len(places) + np.count_nonzero(starts[kind] < 0)
    assert found.details["edges_used"] <= kept * (kept - 1) / 2


def small_space(random):
    """A few clusters, perhaps tied, in any of the engine's spaces."""
    count, axes = random.integers(30, 90), random.choice([2, 3, 9, 12])
    centres = random.random((random.integers(4, 9), axes))
    points = random.choice(centres, count) + random.choice([0.01, 0.3]) * gaussian(count, axes)
    points = np.round(points * 20) / 20 if random.random() < 0.3 else points
    options = {"field": int(random.choice([2, 3, 47]))}
    if random.random() < 0.3:
        options["threshold"] = np.quantile(pdist(points), random.choice([0.2, 0.6]))
    match random.integers(5):
        case 0:
            return Problem("dense", squareform(pdist(points) ** 2), **options)
        case 1:
            return Problem("points", points, births=random.random(count) / 3, **options)
        case 2:
            flat = random.random((3 * count, 2))
            return Problem("points", flat, box=np.eye(2), **options | {"threshold": 0.3})
    return Problem("points", points, **options)


def test_listed_loops_and_own_seeds_change_no_bar():
    random = np.random.default_rng(8)
    in_part = seeded = 0
    for _ in range(300):
        problem = small_space(random)
        with engine.with_constants(
            checks_invariants=1,
            tangled_loops=0,
            tangled_share=0,
            tangled_edges=random.choice([4, 14, 1000]),
            # No loop of a subsample is long enough, so each seed is a column's own.
            long_bar=1e9,
            far_birth=random.choice([0, 4]),
            largest_column=0,
            largest_screened_column=0,
            few_per_edge=0,
            size_work=1e9,
            seedless_size_work=1e9,
        ):
            found = engine.solve(problem, route="screen", threads=2)
        listed = engine.solve(problem, route="edges").diagrams
        assert all(map(np.array_equal, found.diagrams, listed))
        in_part += 0 < found.details.get("h1_listed_loops", 0) < found.details["h1_columns_reduced"]
        seeded += found.details["h1_seeds"] > 0
    assert in_part > 30
    assert seeded > 10


@pytest.mark.parametrize("seed", [0, 2])
def test_the_budget_lets_the_seeds_of_a_delay_embedding_finish(seed):
    problem = bench.generate("delay-embedding", 3000, seed=seed)
    assert engine.solve(problem, threads=2).details["route"] == "tree"


@pytest.mark.parametrize(("seed", "levels"), [(0, 5), (1, 5), (2, 2)])
def test_short_lived_seeds_hide_no_long_loop_among_parallel_lines(seed, levels):
    """Two ratings beside a real number. A diagonal fills each square of their grid."""
    random, size = np.random.default_rng(seed), 6000
    columns = (random.integers(5, size=size), random.integers(levels, size=size))
    points = np.column_stack([*columns, random.normal(size=size)])
    found = engine.solve(Problem("points", points), threads=2, route="tree")
    births, deaths = found.diagrams[1].T
    assert np.sum((births < 1.001) & (np.abs(deaths - 2**0.5) < 0.001)) == 4 * (levels - 1)
    assert found.details["work"] < 250_000 * size


def test_ties_under_chebyshev_are_not_tried_pair_by_pair():
    points = bench.generate("square-border", 8000).data
    problem = Problem("points", points, metric="chebyshev")
    found = [engine.solve(problem, threads=threads, route="tree") for threads in (1, 3)]
    assert found[0].diagrams[1].tolist() == [[1, 2000]]
    assert found[0].details["work"] == found[1].details["work"] < 3 * len(points) ** 2


def test_a_tangle_of_many_words_of_bits_has_the_bars_of_the_paper_s_columns():
    problem = bench.generate("random-matrix", 250)
    with engine.with_constants(paper_dim=0, longest_sum=4):
        tangled = engine.solve(problem, threads=2)
    by_rows = engine.solve(problem, reduction="row")
    assert (tangled.details["route"], by_rows.details["route"]) == ("morse", "paper")
    assert all(map(np.array_equal, tangled.diagrams, by_rows.diagrams))
