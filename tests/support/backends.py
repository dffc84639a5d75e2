"""Calling a backend in the test's own process, and judging it by diagrams that are known."""

from dataclasses import replace

import numpy as np
import pytest

from doryben.backends.registry import load, parse_backends
from doryben.catalogue.suites import load_suite
from doryben.compare.compare import Judge
from doryben.precision import FLOAT64, parse_precision


def installed(spelling, commands=None):
    """The backend, or else the test is skipped."""
    commands = load_suite("ripser-cpp").commands if commands is None else commands
    backend = load(parse_backends(spelling, commands=commands)[0])
    if hint := backend.install_hint:
        pytest.skip(f"{spelling} is not installed: {hint}")
    return backend


def solve(backend, problem, threads=1):
    assert backend.skip(problem) is None
    backend.prepare(problem, threads)
    found = [np.asarray(bars, float).reshape(-1, 2) for bars in backend.compute(problem, threads)]
    return [bars[bars[:, 0] != bars[:, 1]] for bars in found]


def wrong_dimensions(backend, problem, truth, threads=1):
    """Those in which the backend's answer is not the truth, but for its own rounding."""
    judge = Judge(parse_precision(backend.precision), FLOAT64, problem)
    pairs = enumerate(zip(solve(backend, problem, threads), truth, strict=True))
    return [dim for dim, (found, known) in pairs if not judge.compare(found, known, dim).equal]


def up_to(problem, truth, max_dim):
    return replace(problem, max_dim=max_dim), truth[: max_dim + 1]
