"""`doryben.persistence` on whatever a caller may hold."""

import itertools
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform

import doryben
from doryben import api
from doryben.inputs import make_problem, metrics

gudhi = pytest.importorskip("gudhi")

POINTS = np.random.default_rng(4).integers(0, 60, size=(30, 3)).astype(float)
MATRIX = squareform(pdist(POINTS, "cityblock"))
NAMES = [f"p{k}" for k in range(len(POINTS))]


def by_gudhi(matrix, threshold=np.inf):
    rips = gudhi.RipsComplex(distance_matrix=matrix, max_edge_length=threshold)
    tree = rips.create_simplex_tree(max_dimension=3)
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    return [sorted(tree.persistence_intervals_in_dimension(dim).tolist()) for dim in range(3)]


def bars(data, **options):
    return [diagram.tolist() for diagram in doryben.persistence(data, max_dim=2, **options)]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


HOLDERS = {
    "lists": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "nullable frame": lambda array: pd.DataFrame(array).convert_dtypes(),
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=1)[:, ::2],
    "reversed": lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": read_only,
    "masked": np.ma.array,
    **{
        dtype: lambda array, dtype=dtype: array.astype(dtype)
        for dtype in ("uint8", "int64", "float16", "float32", ">f8", "longdouble", "object")
    },
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_holder_and_no_change_to_it(holder):
    cases = ((POINTS, "euclidean", cdist(POINTS, POINTS)), (MATRIX, "precomputed", MATRIX))
    for array, metric, lengths in cases:
        data = HOLDERS[holder](array)
        assert bars(data, metric=metric) == by_gudhi(lengths)
        np.testing.assert_array_equal(np.array(data, dtype=float), array)


def test_condensed():
    assert bars(squareform(MATRIX), metric="precomputed") == by_gudhi(MATRIX)


@pytest.mark.parametrize("half", [np.triu, np.tril, np.array])
@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr", "dia", "dok", "lil"])
def test_sparse(layout, half):
    near = half(np.where(MATRIX <= 50, MATRIX, 0))
    for holder in (sparse.coo_array, sparse.coo_matrix):
        data = holder(near).asformat(layout)
        assert bars(data, metric="precomputed") == by_gudhi(MATRIX, 50)
        np.testing.assert_array_equal(data.toarray(), near)


def test_stored_zero_is_an_edge_and_a_repeat_is_not_summed():
    data = sparse.coo_array(([0.0, 2.0, 2.0], ([1, 1, 1], [0, 2, 2])), shape=(4, 4))
    assert bars(data, metric="precomputed")[0] == [[0, 2], [0, np.inf], [0, np.inf]]
    assert data.nnz == 3


def test_mending_works_on_a_copy():
    noisy = MATRIX - 1e-16 * np.eye(len(MATRIX))
    assert bars(read_only(noisy), metric="precomputed") == by_gudhi(MATRIX)


def largest_gap(one, other):
    return np.abs(one - other).max()


@pytest.mark.parametrize("always_dense", [0, 100])
@pytest.mark.parametrize(
    "metric", ["cityblock", "chebyshev", "cosine", "seuclidean", "mahalanobis", largest_gap]
)
def test_metric(metric, always_dense, monkeypatch):
    monkeypatch.setattr(metrics, "ALWAYS_DENSE", always_dense)
    lengths = pdist(POINTS, metric)
    threshold = float(np.median(lengths)) * 1.000001
    found = bars(POINTS, metric=metric, threshold=threshold)
    for ours, theirs in zip(found, by_gudhi(squareform(lengths), threshold), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def with_entry(array, place, value):
    array = array.copy()
    array[place] = value
    return array


PRECOMPUTED = {"metric": "precomputed"}


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (with_entry(POINTS, (3, 1), np.nan), {}, r"\[3, 1\]: NaN"),
        (with_entry(POINTS, (3, 1), np.inf), {}, r"\[3, 1\]: an infinite value"),
        (with_entry(MATRIX, (3, 1), np.nan), PRECOMPUTED, r"\[3, 1\]: NaN"),
        (with_entry(MATRIX, (3, 1), -1), PRECOMPUTED, r"\[3, 1\]: the length -1 is negative"),
        (with_entry(MATRIX, (3, 1), 999), PRECOMPUTED, r"not symmetric: .*\[3, 1\] is 999"),
        (sparse.coo_array([[0, -1], [0, 0]]), PRECOMPUTED, "negative"),
        (sparse.coo_array([[0, np.nan], [0, 0]]), PRECOMPUTED, "NaN"),
        (sparse.coo_array([[0, 1], [2, 0]]), PRECOMPUTED, "two different lengths"),
        (sparse.coo_array(MATRIX), {}, 'metric="precomputed"'),
        (np.corrcoef(POINTS), PRECOMPUTED, "similarities"),
        (POINTS, PRECOMPUTED, "30 rows and 3 columns"),
        (np.ones(5), PRECOMPUTED, "no whole triangle"),
        (np.ones(5), {}, r"shape \(5,\)"),
        (np.ones((2, 2, 2)), {}, r"shape \(2, 2, 2\)"),
        ([], {}, "empty"),
        ([[1, 2], [3]], {}, "ragged: row 1 has 1"),
        (POINTS * 1j, {}, "complex"),
        ("cloud.csv", {}, "doryben.load"),
        (None, {}, "shape"),
        (pd.DataFrame({"x": [1.0], "name": ["a"]}), {}, "column 'name'"),
        (POINTS, {"max_dim": 101}, "highest dimension is 100"),
        (POINTS, {"max_dim": 1.5}, "dimension"),
        (POINTS, {"threshold": -1}, "threshold"),
        (POINTS, {"threshold": np.nan}, "threshold"),
        (POINTS, {"field": 91}, "91 = 7 × 13, but must be a prime"),
        (POINTS, {"field": 1}, "a prime from 2"),
        (POINTS, {"field": 65537}, "to 65521"),
        (POINTS, {"field": 3.0}, "an integer"),
        (POINTS, {"field": True}, "an integer"),
        (POINTS, {"births": [1, 2]}, "each of the 30 vertices"),
        (POINTS, {"births": with_entry(np.zeros(30), 4, np.nan)}, "vertex 4 is born at nan"),
        (POINTS, {"births": "diagonal"}, "no diagonal"),
        (MATRIX, {"births": "diag", **PRECOMPUTED}, '"diagonal" or a number'),
        (MATRIX + np.eye(30) * 2, {"births": np.zeros(30), **PRECOMPUTED}, "diagonal"),
        (POINTS, {"landmarks": 0}, "landmarks is 0"),
        (POINTS, {"landmarks": 0.5}, "landmarks is 0.5"),
        (POINTS, {"cycles": -1}, "cycles is -1"),
        (POINTS, {"cocycles": "all"}, "cocycles is 'all'"),
        (POINTS, {"threads": 0}, "threads"),
        (POINTS, {"metric": "cosin"}, "Did you mean 'cosine'"),
        (POINTS, {"metric": lambda *_: -1.0}, "negative length"),
        (with_entry(POINTS, 4, 0), {"metric": "cosine"}, "NaN"),
    ],
)
def test_bad_input(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        doryben.persistence(data, **options)


def test_matrix_passed_as_points_warns():
    with pytest.warns(UserWarning, match="precomputed"):
        doryben.persistence(MATRIX)


def test_index_that_read_csv_kept_is_no_coordinate():
    frame = pd.DataFrame(POINTS).reset_index(names="Unnamed: 0")
    with pytest.warns(UserWarning, match="index"):
        assert bars(frame) == bars(POINTS)


@pytest.mark.parametrize("seed", range(8))
def test_each_edge_is_as_long_as_its_bars_end(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(70, 4)).round(1 if seed % 2 else 9) + 9
    lengths = cdist(points, points)
    inputs = [(points, "euclidean"), (lengths, "precomputed")]
    inputs.append((sparse.csr_array(lengths), "precomputed"))
    for (data, metric), threshold in itertools.product(inputs, [None, 1.81]):
        options = {"metric": metric, "threshold": threshold}
        found = doryben.persistence(data, max_dim=2, simplices=True, threads=2, **options)
        assert [diagram.tolist() for diagram in found] == bars(data, **options)
        assert (found.birth_edges[0] == -1).all() and len(found[1])
        for dim, diagram in enumerate(found):
            births, deaths = found.birth_edges[dim], found.death_edges[dim]
            np.testing.assert_allclose(lengths[*births.T], diagram[:, 0], rtol=1e-15)
            killed = np.where(deaths[:, 0] < 0, np.inf, lengths[*deaths.T])
            np.testing.assert_allclose(killed, diagram[:, 1], rtol=1e-15)


def test_edges_have_the_frames_labels():
    frame = pd.DataFrame(MATRIX, NAMES, NAMES)
    found = doryben.persistence(frame[NAMES[::-1]], metric="precomputed", simplices=True)
    assert [frame.loc[*ends] for ends in found.birth_edges[1]] == found[1][:, 0].tolist() != []
    assert found.death_edges[0][-1].tolist() == [None, None]
    assert doryben.persistence(frame, metric="precomputed").birth_edges is None


def test_loaded_file_takes_new_settings(tmp_path):
    pd.DataFrame(POINTS, NAMES).to_csv(tmp_path / "file")
    loaded = doryben.load(tmp_path / "file")
    assert bars(loaded, metric="cityblock", threshold=50) == by_gudhi(MATRIX, 50)
    assert doryben.persistence(loaded, simplices=True).death_edges[0][0, 0] in NAMES


def test_gudhi_takes_the_diagrams():
    from gudhi.representations import BettiCurve

    one, other = doryben.persistence(POINTS), doryben.persistence(POINTS[:20])
    for dim in range(2):
        expected = doryben.bottleneck(one[dim], other[dim])
        assert gudhi.bottleneck_distance(one[dim], other[dim]) == pytest.approx(expected)
    assert BettiCurve(predefined_grid=np.array([0.0])).fit_transform(one).tolist() == [[30], [0]]


def test_persim_takes_the_diagrams():
    persim = pytest.importorskip("persim")
    from matplotlib.figure import Figure

    one, other = doryben.persistence(POINTS), doryben.persistence(POINTS[:20])
    assert persim.bottleneck(one[1], other[1]) == pytest.approx(
        doryben.bottleneck(one[1], other[1])
    )
    panel = Figure().subplots()
    persim.plot_diagrams(one, ax=panel)
    assert [len(dots.get_offsets()) for dots in panel.collections] == [30, len(one[1])]


def test_a_loaded_file_keeps_its_settings_unless_given_others():
    births = np.linspace(-1, 30, len(POINTS))
    problem = make_problem(POINTS, field=3, births=births, max_dim=2, threshold=40)
    for given in ({}, {"births": births[::-1]}, {"threshold": -0.5}, {"field": 5}):
        options = {"field": 3, "births": births, "threshold": 40} | given
        assert bars(problem, **given) == bars(POINTS, **options)


def test_births_raise_the_edges_in_every_kind_of_input():
    births = np.random.default_rng(0).integers(-5, 40, len(POINTS))
    tree = gudhi.SimplexTree.create_from_array(
        np.maximum(MATRIX - 99 * np.eye(len(POINTS)), np.maximum.outer(births, births))
    )
    tree.expansion(3)
    tree.compute_persistence(homology_coeff_field=3)
    expected = [sorted(tree.persistence_intervals_in_dimension(dim).tolist()) for dim in range(3)]
    assert bars(POINTS, metric="cityblock", births=births, field=3) == expected
    for data in (MATRIX, squareform(MATRIX), sparse.csr_array(MATRIX)):
        assert bars(data, metric="precomputed", births=births.tolist(), field=3) == expected


CLOUDS = np.random.default_rng(5).normal(size=(12, 25, 3))


@pytest.mark.parametrize("threads", [1, 3, 50])
@pytest.mark.parametrize(
    ("clouds", "options"),
    [
        (CLOUDS, {}),
        (CLOUDS.astype("float32"), {"max_dim": 3, "field": 5, "threshold": 2}),
        (CLOUDS, {"births": np.arange(25) / 20, "metric": "cosine"}),
        ([c[: k + 1] for k, c in enumerate(CLOUDS)], {"landmarks": 9, "simplices": True}),
        ([pd.DataFrame(POINTS, NAMES), POINTS], {"simplices": True, "cycles": 2, "cocycles": True}),
        ([MATRIX, squareform(MATRIX), sparse.csr_array(MATRIX)], PRECOMPUTED),
        ([MATRIX - np.eye(30)], {"births": "diagonal", **PRECOMPUTED}),
        ([make_problem(POINTS, max_dim=2), make_problem(POINTS, threshold=20)], {}),
        ([], {}),
    ],
)
def test_many_is_each_alone(clouds, options, threads, monkeypatch):
    monkeypatch.setattr(api, "_BATCH_BYTES", 2000)
    found = doryben.persistence_many(iter(clouds), threads=threads, **options)
    for one, cloud in zip(found, clouds, strict=True):
        alone = doryben.persistence(cloud, **options)
        np.testing.assert_equal([list(one), vars(one)], [list(alone), vars(alone)])


def test_many_takes_births_for_each():
    found = doryben.persistence_many([[[0.0]], [[0.0], [9]]], births=[[1], [3, 2]])
    assert [one[0].tolist() for one in found] == [[[1, np.inf]], [[2, np.inf], [3, 9]]]


@pytest.mark.parametrize(
    ("clouds", "options", "cause"),
    [
        (with_entry(CLOUDS, (7, 3, 1), np.nan), {}, r"^cloud 7: the input, \[3, 1\]: NaN"),
        ([POINTS, []], {}, "^cloud 1: .* empty"),
        (POINTS, {}, r"^cloud 0: .* shape \(3,\)"),
        (pd.DataFrame(POINTS), {}, "call doryben.persistence"),
        (CLOUDS, {"field": 9}, "^the field"),
        (CLOUDS, {"births": [[1], [2]]}, "2 arrays, but there are 12 clouds"),
    ],
)
def test_many_names_the_faulty_cloud(clouds, options, cause):
    with pytest.raises(ValueError, match=cause):
        doryben.persistence_many(clouds, **options)


def test_many_names_the_cloud_that_does_not_fit(monkeypatch):
    monkeypatch.setattr("doryben.engine.available_memory", lambda: 300_000)
    with pytest.raises(MemoryError, match=r"^cloud 1: out of memory"):
        doryben.persistence_many([POINTS[:5], CLOUDS.reshape(-1, 3)], max_dim=2)


def test_ctrl_c_ends_many():
    # Points on a sphere have no central one, so all of these would take very long.
    points = np.random.default_rng(0).normal(size=(290, 20))
    clouds = [points / np.linalg.norm(points, axis=1, keepdims=True)] * 50
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        doryben.persistence_many(clouds, max_dim=6, threads=2)
