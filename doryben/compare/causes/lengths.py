"""The right bars at other lengths: rounded, multiplied or squared."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from doryben.compare.causes.evidence import Diagnosis, Evidence
from doryben.compare.compare import Judge
from doryben.compare.tolerance import Lengths, Tolerance
from doryben.precision import FLOAT32


def float32(e: Evidence) -> Diagnosis | None:
    with np.errstate(over="ignore"):
        if not all((lengths == lengths.astype(np.float32)).all() for lengths in e.lengths()):
            return None
    problem = e.judge.problem
    tolerance = Tolerance.between(FLOAT32, e.other.precision, problem)
    if problem and problem.kind == "points":
        # Rounded coordinates move a length by a share of their own size.
        size = float(np.linalg.norm(np.abs(problem.data).max(axis=0)))
        tolerance = replace(tolerance, absolute=tolerance.absolute + FLOAT32.relative * size)
    if not replace(e, judge=replace(e.judge, first=FLOAT32)).within(tolerance):
        return None
    text = f"float32 rounding: the lengths of {e.suspect.name} are float32 numbers"
    if problem and e.suspect.precision != FLOAT32:
        text += ', but it does not declare precision = "float32"'
    return Diagnosis("float32", text)


def radius(e: Evidence) -> Diagnosis | None:
    for ratio, words in ((0.5, "half"), (2, "twice")):
        if _is_multiple(e, ratio):
            text = f"the lengths of {e.suspect.name} are {words} those of {e.other.name}"
            return Diagnosis("constant-factor", f"a constant factor, radius for diameter: {text}")
    return None


def squares(e: Evidence) -> Diagnosis | None:
    for side in (e, e.reversed):
        if _is_rescaled(side, np.square):
            text = f"those of {side.suspect.name} are the squares of those of {side.other.name}"
            return Diagnosis("squared-lengths", f"squared lengths: {text}")
    return None


def factor(e: Evidence) -> Diagnosis | None:
    # Any one length is some multiple of any other, so a factor takes several to show.
    several = len(np.unique(np.concatenate([x[x != 0][:1000] for x in e.lengths()]))) > 1
    own, others = e.largest, e.reversed.largest
    if not several or not others or math.isclose(own, others, rel_tol=_slack(e)):
        return None
    if not _is_multiple(e, own / others):
        return None
    text = f"the lengths of {e.suspect.name} are {own / others:.10g} times those of {e.other.name}"
    return Diagnosis("constant-factor", f"a constant factor: {text}")


def _is_multiple(e: Evidence, factor: float) -> bool:
    return _is_rescaled(e, lambda lengths: lengths * factor)


def _is_rescaled(e: Evidence, change: Callable[[Lengths], Lengths]) -> bool:
    own, others = e.largest, e.reversed.largest
    if not own or not others:
        return False
    with np.errstate(over="ignore"):
        if not math.isclose(own, change(np.array([others]))[0], rel_tol=_slack(e)):
            return False
    absolute = e.judge.tolerance.absolute * 2 * max(1, own / others)
    return e.explained_by(change, Judge(override=Tolerance(_slack(e), absolute)))


def _slack(e: Evidence) -> float:
    """The relative error of a rescaled length: its own rounding, and that of the factor."""
    tolerance, largest = e.judge.tolerance, (e.largest, e.reversed.largest)
    shares = sum(tolerance.relative + tolerance.absolute / x for x in largest if x)
    return min(4 * shares + 1e-15, 1e-3)
