"""Whether a backend's diagrams have changed from one stored run to another."""

import math

import numpy as np

from doryben.compare.compare import Comparison, Judge, unmatched_below
from doryben.compare.tolerance import Tolerance
from doryben.diagrams import Diagram
from doryben.gate.comparisons import Dispute
from doryben.gate.pairs import Pair
from doryben.precision import FLOAT64, parse_precision
from doryben.problem import Problem
from doryben.results.store import StoredRun


def dispute_between(run: StoredRun, baseline: StoredRun) -> Dispute:
    """The check of diagrams for a gate of these two runs."""

    def dispute(pair: Pair) -> str:
        after, before = pair.after.row, pair.before.row
        assert after and before
        if after.samples[0].diagrams == before.samples[0].diagrams:
            return ""
        both = zip(run.diagrams(after), baseline.diagrams(before), strict=True)
        for dim, (now, then) in enumerate(both):
            found = _compare(pair, now, then, dim)
            if not found.equal:
                (bar,) = found.worst_bars("this run", "the baseline", 1)
                return f"H{dim} has changed: {bar} has no partner"
        return ""

    return dispute


def _compare(pair: Pair, now: Diagram, then: Diagram, dim: int) -> Comparison:
    """A run keeps no input, so any length that was computed or rounded may cross the threshold."""
    given, new, old = pair.case.input, pair.after.backend, pair.before.backend
    assert given and new and old
    precisions = parse_precision(new.precision), parse_precision(old.precision)
    outline = Problem(given.kind, np.empty((0, given.coordinates or 0)))
    tolerance = Tolerance.between(*precisions, outline)
    strict = Judge(override=tolerance).compare(now, then, dim)
    exact = given.kind != "points" and precisions == (FLOAT64, FLOAT64)
    if strict.equal or exact or given.threshold == math.inf:
        return strict
    return Comparison(now, then, *unmatched_below(now, then, given.threshold, tolerance))
