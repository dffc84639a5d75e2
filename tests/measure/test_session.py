"""One worker for many problems."""

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from support.running import cloud, is_gone, journal_lines
from support.unruly import spelled

from doryben.backends.registry import parse_backends
from doryben.measure.session import Session
from doryben.problem import Problem


def session_of(name, timeout=60, **options):
    return Session(parse_backends(spelled(name, **options))[0], timeout=timeout)


def points(size):
    return Problem("points", cloud(size, seed=size), max_dim=0)


def test_one_worker_gives_each_problem_its_own_answer(tmp_path):
    with session_of("Prim", journal=tmp_path / "calls") as session:
        for problem in map(points, range(2, 40)):
            tree = minimum_spanning_tree(squareform(pdist(problem.data)))
            (bars,) = session.solve(problem).diagrams
            np.testing.assert_allclose(bars[:, 1], [*np.sort(tree.data), np.inf])
    (pid,) = {line[-1] for line in journal_lines(tmp_path / "calls")}
    assert is_gone(pid)


@pytest.mark.parametrize(
    ("name", "status"), [("CrashesAtSize", "crashed"), ("HangsAtSize", "timeout")]
)
def test_a_new_worker_takes_over_after_a_failure(tmp_path, name, status):
    with session_of(name, timeout=1, journal=tmp_path / "calls") as session:
        statuses = [session.solve(points(size)).status for size in (5, 20, 6, 7)]
    assert statuses == ["ok", status, "ok", "ok"]
    calls = journal_lines(tmp_path / "calls")
    first, second, third, fourth = (line[-1] for line in calls if line[0] != "child")
    assert first == second != third == fourth
    assert all(is_gone(line[-1]) for line in calls)


@pytest.mark.parametrize(
    ("name", "status", "reason", "log"),
    [
        ("Declines", "skipped", "it takes no points", ""),
        ("Segfault", "crashed", "killed by SIGSEGV: about to fall", "unruly.py"),
        ("Raises", "crashed", "KeyError: 'no such simplex'", "Traceback"),
        ("Exits", "crashed", "it called sys.exit(1)", "SystemExit"),
        ("Vanishes", "crashed", "the process exited with code 0", ""),
        ("BrokenConstructor", "crashed", "RuntimeError: no licence", "__init__"),
        ("Misshapen", "crashed", "the diagram of H0 has the shape (2, 3), not (k, 2)", ""),
    ],
)
def test_each_failure_has_its_status_and_reason(name, status, reason, log):
    with session_of(name) as session:
        answer = session.solve(points(5))
    assert (answer.status, answer.reason, answer.diagrams) == (status, reason, None)
    assert log in answer.log
