"""Libraries that call ripser.py, with the stand-in in its place. `pip install dreimac teaspoon`."""

import importlib
import sys

import numpy as np
import pytest

from doryben.compat import ripser as stand_in

RANDOM = np.random.default_rng(0)
ANGLES = RANDOM.uniform(0, 2 * np.pi, (2, 2000))
TORUS = np.column_stack([f(angle) for angle in ANGLES for f in (np.cos, np.sin)])


@pytest.fixture
def switched(monkeypatch):
    monkeypatch.setitem(sys.modules, "ripser", stand_in)

    def module(name):
        pytest.importorskip(name.partition(".")[0])
        return importlib.import_module(name)

    return module


@pytest.fixture
def dreimac(switched):
    assert switched("dreimac.emcoords").ripser is stand_in.ripser
    return switched("dreimac")


def agreement(found, true):
    """1 for angles that differ by a constant, and about 0 for unrelated ones."""
    return abs(np.exp(1j * (found - true)).mean())


def test_circular_coordinates(dreimac):
    circle = TORUS[:, :2] + RANDOM.normal(0, 0.05, (2000, 2))
    found = dreimac.CircularCoords(circle, n_landmarks=200, prime=41).get_coordinates()
    assert max(agreement(sign * found, ANGLES[0]) for sign in (1, -1)) > 0.98


def test_toroidal_coordinates(dreimac):
    found = dreimac.ToroidalCoords(TORUS, n_landmarks=300).get_coordinates(cocycle_idxs=[0, 1])
    for true in ANGLES:
        assert max(agreement(sign * each, true) for each in found for sign in (1, -1)) > 0.95


def test_projective_coordinates(dreimac):
    lines = RANDOM.normal(size=(1000, 3))
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)

    def angles(vectors):
        return np.arccos(np.abs(vectors @ vectors.T).clip(0, 1)) * (1 - np.eye(len(vectors)))

    coordinates = dreimac.ProjectiveCoords(angles(lines), n_landmarks=200, distance_matrix=True)
    found = coordinates.get_coordinates(proj_dim=2, perc=0.9)
    assert np.corrcoef(angles(found).ravel(), angles(lines).ravel())[0, 1] > 0.95


def test_teaspoons_homology_of_a_network(switched):
    networks = switched("teaspoon.TDA.PHN")
    assert networks.ripser is stand_in.ripser
    ring = np.roll(np.eye(12), 1, axis=1)
    lengths = networks.DistanceMatrix(ring + ring.T, method="shortest_unweighted_path")
    assert networks.PH_network(lengths)[1].tolist() == [[1, 4]]
