"""Bars that never die, mishandled: cut off, lost, or left open for want of an edge."""

import math

import numpy as np

from doryben.compare.borderline import has_edge_at_threshold
from doryben.compare.causes.evidence import Diagnosis, Evidence
from doryben.compare.compare import unmatched_below


def all_cut_off(e: Evidence) -> Diagnosis | None:
    endless = any(np.isinf(c.first[:, 1]).any() for c in e.comparisons.values())
    return None if endless else cut_off(e)


def cut_off(e: Evidence) -> Diagnosis | None:
    deaths = np.concatenate([c.only_first[:, 1] for c in e.disputed.values()])
    # A bar that is born at the threshold, and cut off there, leaves no death to go by.
    threshold = e.judge.problem.threshold if e.judge.problem else math.inf
    end = float(deaths.max()) if len(deaths) else threshold
    if not math.isfinite(end) or end < e.largest:
        return None
    for dim, c in e.disputed.items():
        cut = np.where(np.isinf(c.second), end, c.second)
        if not np.isinf(c.only_second[:, 1]).all() or not e.judge.compare(c.first, cut, dim).equal:
            return None
    text = f"essential bars cut off at the threshold: {e.suspect.name} ends them at {end:.10g}"
    return Diagnosis("essential-bars-cut-off", text)


def threshold_left_out(e: Evidence) -> Diagnosis | None:
    problem, tolerance = e.judge.problem, e.judge.tolerance
    threshold = problem.threshold if problem else e.reversed.largest
    if math.isinf(threshold) or (threshold and e.largest >= threshold - tolerance.at(threshold)):
        return None
    if not threshold:
        # Nothing but repeated points can be joined, and they leave no finite bar as evidence.
        fits = e.disputed.keys() == {0} and problem and len(e.disputed[0].first) == problem.vertices
    elif not any(np.isinf(bars).any() for c in e.disputed.values() for bars in c.unmatched):
        return None  # A missing edge leaves a bar open, or unborn and so open on the other side.
    else:
        fits = not any(
            len(bars)
            for c in e.disputed.values()
            for bars in unmatched_below(c.first, c.second, threshold, tolerance)
        )
    if not fits or (problem and not has_edge_at_threshold(problem, tolerance)):
        return None
    text = f"{e.suspect.name} leaves out the edges equal to the threshold, {threshold:.10g}"
    return Diagnosis("threshold-edges-left-out", text)


def essential_missing(e: Evidence) -> Diagnosis | None:
    for c in e.disputed.values():
        if len(c.only_first) or np.isfinite(c.only_second[:, 1]).any():
            return None
    counts = ", ".join(f"{len(c.only_second)} in H{dim}" for dim, c in e.disputed.items())
    text = f"essential bars missing from {e.suspect.name} ({counts})"
    return Diagnosis("essential-bars-missing", text)
