"""Another coefficient field, and the torsion that gives it away."""

import numpy as np

from doryben.compare.causes.evidence import Diagnosis, Evidence
from doryben.compare.tolerance import Lengths
from doryben.diagrams import Diagram


def declared_fields(e: Evidence) -> Diagnosis | None:
    fields = e.suspect.field, e.other.field
    if None in fields or fields[0] == fields[1] or 0 in e.disputed:
        return None
    if 1 in e.disputed and 2 in e.comparisons and not torsion(e):
        return None  # Torsion in H1 would have left its mark in H2.
    return Diagnosis(
        "field",
        f"another coefficient field: {e.suspect.name} works over Z/{fields[0]} and "
        f"{e.other.name} over Z/{fields[1]}, which differ where the complex has torsion",
    )


def torsion(e: Evidence) -> Diagnosis | None:
    """By the universal coefficient theorem, what a field adds to H1 it adds to H2 at that scale."""
    if 0 in e.disputed or not {1, 2} <= e.disputed.keys():
        return None
    sides = [bars for dim in (1, 2) for bars in e.comparisons[dim].unmatched]
    ends = np.concatenate(sides).ravel()
    scale = e.judge.tolerance.rescale(ends)
    places = np.unique(scale)
    probes = places[:-1][np.diff(places) > 1.5] + 0.5
    rescaled = np.split(scale.reshape(-1, 2), np.cumsum([len(bars) for bars in sides])[:-1])
    alive = [_betti(bars, probes) for bars in rescaled]
    loops, voids = alive[0] - alive[1], alive[2] - alive[3]
    sign = np.sign(loops.sum())
    if not sign or (sign * loops < 0).any() or (sign * voids < sign * loops).any():
        return None
    return Diagnosis(
        "field",
        f"another coefficient field: {(e.suspect if sign > 0 else e.other).name} has extra "
        "persistence in H1 and H2 at the same scales, which is the mark of torsion",
    )


def _betti(bars: Diagram, probes: Lengths) -> Lengths:
    born, dead = (np.searchsorted(np.sort(ends), probes) for ends in bars.T)
    return np.asarray(born - dead, dtype=np.float64)


def torsion_in_loops(e: Evidence) -> Diagnosis | None:
    """Without H2, torsion shows as a few loops that die over one field only."""
    if e.disputed.keys() != {1} or 2 in e.comparisons:
        return None
    loops = e.comparisons[1]
    endless, mortal = sorted(loops.unmatched, key=lambda bars: -np.isinf(bars).sum())
    lasting = np.isinf(endless).sum() > np.isinf(mortal).sum()
    if not lasting or len(endless) != len(mortal) or 10 * len(endless) > len(loops.first):
        return None
    births = (np.sort(bars[:, [0, 0]], axis=0) for bars in (endless, mortal))
    if not e.judge.tolerance.close(*births).all():
        return None
    return Diagnosis(
        "field",
        "probably another coefficient field: the same loops are born, but a few of them die on "
        "one side only (if it is torsion, the other side has extra bars in H2 as well)",
    )
