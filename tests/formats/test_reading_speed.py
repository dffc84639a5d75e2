"""The reader beside `pandas.read_csv`. The files have 100 MB only with --benchmark-enable."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import doryben


def points(random, size):
    return pd.DataFrame(random.normal(size=(size // 66, 3)), columns=list("xyz"))


def labelled_points(random, size):
    return points(random, size * 66 // 35).round(4).rename(index="cell_{}".format)


def matrix(random, size):
    return pd.DataFrame(squareform(pdist(random.normal(size=(int((size / 9) ** 0.5), 3)))).round(6))


def edges(random, size):
    steps = np.arange(size // 30)
    ends = {"source": steps // 9, "target": steps // 9 + steps % 9 + 1}
    return pd.DataFrame(ends | {"weight": random.random(len(steps)).round(6)})


@pytest.fixture(scope="module", params=[points, labelled_points, matrix, edges])
def table(request, tmp_path_factory):
    size = 10**8 if request.config.getoption("benchmark_enable") else 10**4
    frame = request.param(np.random.default_rng(0), size)
    path = tmp_path_factory.mktemp("speed") / f"{request.param.__name__}.csv"
    frame.to_csv(path)
    return path, len(frame)


@pytest.mark.parametrize("reader", ["pandas", "doryben"])
def test_read(reader, table, benchmark):
    path, rows = table
    benchmark.group = path.stem
    found = benchmark.pedantic(
        pd.read_csv if reader == "pandas" else doryben.load, [path], rounds=9
    )
    if reader == "doryben":
        found = found.data.data if found.kind == "sparse" else found.data
    assert len(found) == rows
