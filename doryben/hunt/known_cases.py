"""Small inputs whose diagrams over Z/2, up to H2, are known."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix

from doryben.diagrams import Diagram
from doryben.inputs import make_problem
from doryben.problem import Problem


@dataclass(frozen=True, eq=False)
class KnownCase:
    name: str
    why: str
    problem: Problem
    diagrams: list[Diagram]
    data: Any
    """The input as a user would give it, before any check: entries in either triangle, say."""


def known_cases() -> list[KnownCase]:
    """The cases of `tiny.json`. There an input is points, a matrix, or vertices with edges."""
    entries = json.loads(files("doryben.hunt").joinpath("tiny.json").read_bytes())
    return [_case(entry) for entry in entries]


def _case(entry: dict[str, Any]) -> KnownCase:
    if "edges" in entry:
        edges = np.array(entry["edges"], dtype=np.float64).reshape(-1, 3)
        ends = tuple(edges[:, :2].T.astype(np.intp))
        data = coo_matrix((edges[:, 2], ends), shape=(entry["vertices"],) * 2)
    else:
        data = np.array(entry.get("points") or entry["matrix"], dtype=np.float64)
    metric = "euclidean" if "points" in entry else "precomputed"
    problem = make_problem(data, metric=metric, max_dim=2, threshold=float(entry["threshold"]))
    diagrams = [np.array(bars, dtype=np.float64).reshape(-1, 2) for bars in entry["diagrams"]]
    return KnownCase(entry["name"], entry["why"], problem, diagrams, data)
