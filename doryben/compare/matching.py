"""The bottleneck distance between two diagrams."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from doryben.compare.partners import Multiset, PartnerSearch, nearest_points, spans
from doryben.diagrams import Diagram
from doryben.errors import InputError


def bottleneck(a: ArrayLike, b: ArrayLike) -> float:
    """The exact bottleneck distance between two diagrams of one dimension.

    Each is a (k, 2) array of births and deaths, in any order. A bar that never dies matches only
    another such bar, so the distance is inf when their numbers differ.
    """
    return bottleneck_bounds(checked_bars(a, "the first"), checked_bars(b, "the second"))[1]


def checked_bars(bars: ArrayLike, which: str) -> Diagram:
    """The bars as a (k, 2) float64 array, or an error about `which` diagram."""
    try:
        array = np.asarray(bars)
        if array.dtype.kind in "cSUmM":
            raise TypeError(f"it holds {array.dtype.name}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{which} diagram is not a (k, 2) array of real numbers ({error}). "
            "Pass one dimension at a time, as in diagrams[1]."
        ) from None
    if array.shape == (0,):
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"{which} diagram has shape {array.shape}, not (k, 2). "
            "Pass the births and deaths of one dimension, as in diagrams[1]."
        )
    for row in np.flatnonzero(malformed(array))[:1]:
        birth, death = array[row]
        cause = (
            "dies before it is born (write inf for never)"
            if death < birth < math.inf
            else "needs a finite birth, and a death that is not NaN"
        )
        raise InputError(f"row {row} of {which} diagram, ({birth}, {death}), {cause}")
    return array


def malformed(bars: Diagram) -> NDArray[np.bool_]:
    """The rows that are no bars."""
    return ~(np.isfinite(bars[:, 0]) & (bars[:, 1] >= bars[:, 0]))


def bottleneck_bounds(a: Diagram, b: Diagram, *, work: float = math.inf) -> tuple[float, float]:
    """A lower and an upper bound, which are equal unless the search ran out of `work`."""
    essential = essential_distance(a, b)
    if math.isinf(essential) or np.array_equal(a, b):
        return essential, essential
    a, b = a[np.isfinite(a[:, 1])], b[np.isfinite(b[:, 1])]
    upper = max(essential, _cost_in_order(a, b))
    births = np.concatenate([a[:, 0], b[:, 0]])
    if upper == essential or births.min() == births.max():
        return upper, upper  # With one birth, as in H0, the order of deaths is the best matching.

    # If the long bars of each side can all be served, one matching serves both sides at once
    # (Mendelsohn and Dulmage). So the distance is the larger of two one-sided ones.
    first, second = Multiset.of(a), Multiset.of(b)
    lower = max(essential, _cost_alone(first, second), _cost_alone(second, first))
    lower, first_upper = _search(first, second, lower, upper, work / 2)
    lower, second_upper = _search(second, first, lower, upper, work / 2)
    return lower, max(first_upper, second_upper)


def essential_distance(a: Diagram, b: Diagram) -> float:
    """The bottleneck distance between the bars that never die."""
    first, second = (np.sort(bars[np.isinf(bars[:, 1]), 0]) for bars in (a, b))
    if len(first) != len(second):
        return math.inf
    return float(np.abs(first - second).max(initial=0))


def to_diagonal(bars: Diagram) -> NDArray[np.float64]:
    """What it costs to leave each bar without a partner."""
    return bars[:, 1] / 2 - bars[:, 0] / 2


def _cost_in_order(a: Diagram, b: Diagram) -> float:
    """The cost of pairing the bars from the last death down: an upper bound."""
    a, b = (bars[np.argsort(bars[:, 1], kind="stable")[::-1]] for bars in (a, b))
    both = min(len(a), len(b))
    apart = np.maximum(to_diagonal(a[:both]), to_diagonal(b[:both]))
    costs = np.minimum(spans(a[:both], b[:both]), apart)
    rest = np.concatenate([a[both:], b[both:]])
    return float(max(costs.max(initial=0), to_diagonal(rest).max(initial=0)))


def _cost_alone(seekers: Multiset, partners: Multiset) -> float:
    """The cost if partners could be shared: a lower bound, and often the answer."""
    gaps, _ = nearest_points(seekers.points, partners.points)
    return float(np.minimum(gaps, to_diagonal(seekers.points)).max(initial=0))


def _search(
    seekers: Multiset, partners: Multiset, lower: float, upper: float, work: float
) -> tuple[float, float]:
    """Close in on the least radius, from `lower` up, at which every long seeker has a partner.

    Each attempt moves a bound onto a cost that really occurs, so the two bounds meet exactly.
    """
    alone = to_diagonal(seekers.points)
    search = PartnerSearch(seekers, partners)
    radius = lower
    while lower < upper and search.work <= work:
        wanted = alone > radius
        attempt = search.attempt(wanted, radius)
        if attempt.stuck.any():
            lower = min(attempt.radius, float(alone[attempt.stuck].min()))
        else:
            upper = max(lower, attempt.radius, float(alone[~wanted].max(initial=0)))
        # Small radii have sparse graphs, so double before halving.
        radius = min(2 * lower, lower / 2 + upper / 2)
        if not lower <= radius < upper:
            radius = lower
    return lower, upper
