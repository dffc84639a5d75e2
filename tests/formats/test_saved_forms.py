"""However a file was saved, it gives the diagrams of the clean array, with no flag."""

from pathlib import Path

import numpy as np
import pytest
from support.saved_forms import CLOUD, CLOUD_FORMS, MATRIX, MATRIX_FORMS

import doryben

WRITTEN_BY_R = Path(__file__).parents[1] / "data/r"


def assert_same_diagrams(path, clean, metric):
    loaded = doryben.load(path)
    found = doryben.persistence(loaded, max_dim=2)
    expected = doryben.persistence(clean, metric=metric, max_dim=2)
    assert [bars.tolist() for bars in found] == [bars.tolist() for bars in expected]
    lengths = (loaded.data + loaded.data.T).toarray() if loaded.kind == "sparse" else loaded.data
    np.testing.assert_array_equal(lengths, clean)


@pytest.mark.parametrize("form", CLOUD_FORMS)
def test_cloud(form, tmp_path):
    CLOUD_FORMS[form](tmp_path / "file")
    assert_same_diagrams(tmp_path / "file", CLOUD, "euclidean")


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_matrix(form, tmp_path):
    MATRIX_FORMS[form](tmp_path / "file")
    assert_same_diagrams(tmp_path / "file", MATRIX, "precomputed")


@pytest.mark.parametrize("path", sorted(WRITTEN_BY_R.glob("*-*")), ids=lambda path: path.name)
def test_file_that_r_wrote(path):
    what = path.name.split("-")[0]
    clean = np.loadtxt(WRITTEN_BY_R / f"{what}.txt")
    assert_same_diagrams(path, clean, "euclidean" if what == "points" else "precomputed")
