"""A matrix read from its other triangle."""

from dataclasses import replace

import numpy as np

from doryben.compare.causes.evidence import Diagnosis, Evidence
from doryben.compare.tolerance import Tolerance
from doryben.compare.witness import Witness
from doryben.hunt.edits import matrix_of

_MOST_VERTICES_TO_RECOMPUTE = 3000
_MOST_VERTICES_TO_RECOMPUTE_IN_FULL = 64


def other_triangle(e: Evidence) -> Diagnosis | None:
    if not (_sees_no_edge(e) or _reads_in_other_order(e)):
        return None
    text = f"{e.suspect.name} reads the matrix from its other triangle"
    return Diagnosis("other-triangle", text)


def _sees_no_edge(e: Evidence) -> bool:
    """A sparse problem has its edges above the diagonal, and nothing below."""
    problem = e.judge.problem
    if not problem or problem.kind != "sparse" or 0 not in e.disputed:
        return False
    components = e.comparisons[0].first
    bars = sum(len(c.first) for c in e.comparisons.values())
    return bars == problem.vertices == np.isinf(components).sum() and problem.data.data.all()


def _reads_in_other_order(e: Evidence) -> bool:
    """Whether the suspect took the list of one triangle's entries for that of the other."""
    problem = e.judge.problem
    if not problem or 0 not in e.comparisons:
        return False
    n = problem.vertices
    if not 3 < n <= _MOST_VERTICES_TO_RECOMPUTE:
        return False
    from doryben.engine import solve

    matrix = matrix_of(problem)
    max_dim = problem.max_dim if n <= _MOST_VERTICES_TO_RECOMPUTE_IN_FULL else 0
    if not any(dim <= max_dim for dim in e.disputed):
        return False
    triangles = np.tril_indices(n, -1), np.triu_indices(n, 1)
    for written, read in (triangles, triangles[::-1]):
        misread = np.zeros((n, n))
        misread[read] = matrix[written]
        mistaken = replace(problem, kind="dense", data=misread + misread.T, max_dim=max_dim)
        expected = Witness("", dict(enumerate(solve(mistaken).diagrams)))
        if all(c.equal for c in e.suspect.compare(expected, e.judge).values()):
            return True
    return False


def asymmetric_matrix(e: Evidence) -> Diagnosis | None:
    """The triangles of a printed matrix can differ in the last decimal, and so do a few bars."""
    problem = e.judge.problem
    if problem and (problem.kind == "points" or not (e.suspect.published or e.other.published)):
        return None  # Backends get a matrix that is exactly symmetric.
    if any(2 * len(c.only_first) > len(c.first) for c in e.disputed.values()):
        return None
    lengths = np.concatenate([x[:10_000] for side in (e, e.reversed) for x in side.lengths()])
    lengths = np.unique(lengths[lengths < 1e6])
    whole = (np.allclose(lengths, lengths.round(n), rtol=1e-7, atol=0) for n in range(7))
    decimals = next((n for n, fits in enumerate(whole) if fits), 0)
    unit = 10.0**-decimals
    if decimals < 2 or len(lengths) < 20 or not e.within(Tolerance(absolute=1.1 * unit)):
        return None
    return Diagnosis(
        "other-triangle",
        "probably a matrix read from its other triangle: a few endpoints differ by one unit in "
        f"the data's last decimal, {unit:g}, as in a matrix that is not quite symmetric",
    )
