import numpy as np
import pytest

from doryben.catalogue import genome


@pytest.fixture(scope="module")
def model():
    return genome.contact_model(25_000, 0)


def test_it_has_the_papers_density(model):
    graph = model.astype(bool).astype(np.int64).tocsr()
    triangles = (graph @ graph).multiply(graph).sum()
    assert model.nnz / 25_000 == pytest.approx(16.6, abs=0.3)
    assert 0.7 < triangles / model.nnz < 1.4


def test_each_edge_is_there_once_with_a_whole_count(model):
    assert (model.row < model.col).all()
    assert (np.diff(model.row.astype(np.int64) * 25_000 + model.col) > 0).all()
    assert model.data.max() < genome.THRESHOLD
    weights = genome.bin_weights(25_000, 0)
    counts = 1 / (model.data * weights[model.row] * weights[model.col])
    assert np.allclose(counts, counts.round())


def test_the_seed_decides_it():
    first, again, other = (genome.contact_model(300, seed).toarray() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_pair_is_never_split_between_chunks(monkeypatch):
    monkeypatch.setattr(genome, "_CHUNK", 7)
    edges = genome.contact_model(12, 0)
    assert edges.nnz == edges.tocsr().nnz > 0
