"""Giving each of some points in the plane a partner of its own nearby.

The graph of all close pairs can be quadratic, so it is never built. Equal points are one node
with a count, and a maximum flow runs on a few pairs for each node. Where the flow gets stuck,
either a pair that would help is found and added, or there is none, which proves that the full
graph has no matching either (Hall's theorem).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial import cKDTree

Points = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_NEIGHBOURS = 4
_FEW_PAIRS = 4096


@dataclass(frozen=True)
class Multiset:
    """Distinct points, and how often each occurs."""

    points: Points
    counts: Indices
    inverse: Indices
    """For each of the original points, its place in `points`."""

    @classmethod
    def of(cls, points: Points) -> "Multiset":
        as_complex = np.ascontiguousarray(points).view(np.complex128).ravel()
        distinct, inverse, counts = np.unique(as_complex, return_inverse=True, return_counts=True)
        return cls(distinct.view(np.float64).reshape(-1, 2), counts, inverse)


@dataclass(frozen=True)
class Attempt:
    """A largest matching within one radius."""

    missing: Indices
    """For each seeker, how many of its copies got no partner."""
    stuck: Mask
    """Seekers that together outnumber the partners within their reach."""
    radius: float
    """If none is stuck, the longest pair used. Else the least radius that helps a stuck one."""


class PartnerSearch:
    """Assigns partners to seekers in the maximum norm. Each attempt builds on the last."""

    def __init__(self, seekers: Multiset, partners: Multiset) -> None:
        self._seekers, self._partners = seekers, partners
        self._rows = self._columns = self._flow = np.empty(0, np.intp)
        self._lengths = np.empty(0)
        self._random = np.random.default_rng(0)
        self.work = 0
        """The number of pairs that all flows so far had to look at."""

    def attempt(self, wanted: Mask, radius: float) -> Attempt:
        """Serve as many of the wanted seekers as can be served within the radius."""
        seekers, partners = self._seekers.points, self._partners.points
        demand = np.where(wanted, self._seekers.counts, 0)
        self._flow[~wanted[self._rows] | (self._lengths > radius)] = 0
        scattered = False
        while True:
            usable = np.flatnonzero(wanted[self._rows] & (self._lengths <= radius))
            missing, stuck, taken = self._augment(demand, usable)
            if not stuck.any():
                return Attempt(missing, stuck, float(self._lengths[self._flow > 0].max(initial=0)))
            rows, columns = np.flatnonzero(stuck), np.flatnonzero(~taken)
            gaps, nearest = nearest_points(seekers[rows], partners[columns])
            helped = (gaps <= radius) & (nearest < len(columns))
            if not helped.any():
                return Attempt(missing, stuck, float(gaps.min()))
            self._add(rows[helped], columns[nearest[helped]])
            if scattered:
                self._add_scattered(rows[helped], columns, radius)
            scattered = True

    def _augment(self, demand: Indices, usable: Indices) -> tuple[Indices, Mask, Mask]:
        """Maximise the flow. Returns what is missing, and the nodes that it could displace."""
        if len(usable):
            network = self._residual_network(demand, usable)
            gained = maximum_flow(network, network.shape[0] - 2, network.shape[0] - 1).flow
            pairs = self._rows[usable], self._columns[usable] + len(demand)
            self._flow[usable] += np.asarray(gained[pairs]).ravel()
            self.work += len(usable)
        missing = demand - self._used(self._rows, len(demand))
        reached = np.zeros(len(demand) + len(self._partners.counts) + 2, bool)
        if len(usable) and missing.any():
            network = self._residual_network(demand, usable)
            reached[breadth_first_order(network, len(reached) - 2, return_predecessors=False)] = 1
        return missing, reached[: len(demand)] | (missing > 0), reached[len(demand) : -2]

    def _used(self, ends: Indices, nodes: int) -> Indices:
        return np.bincount(ends, self._flow, nodes).astype(np.intp)

    def _residual_network(self, demand: Indices, usable: Indices) -> csr_matrix:
        """The nodes are the seekers, the partners, the source and the sink, in that order."""
        n, m = len(demand), len(self._partners.counts)
        rows, columns = self._rows[usable], self._columns[usable] + n
        arcs = [
            (np.full(n, n + m), np.arange(n), demand - self._used(self._rows, n)),
            (rows, columns, demand[rows] + 1),
            (columns, rows, self._flow[usable]),
            (
                np.arange(n, n + m),
                np.full(m, n + m + 1),
                self._partners.counts - self._used(self._columns, m),
            ),
        ]
        tails, heads, room = (np.concatenate(part) for part in zip(*arcs, strict=True))
        kept = room > 0
        entries = room[kept].astype(np.int32), (tails[kept], heads[kept])
        return csr_matrix(entries, shape=(n + m + 2, n + m + 2))

    def _add_scattered(self, rows: Indices, columns: Indices, radius: float) -> None:
        """Add neighbours within ever smaller random groups: short pairs, and long ones too.

        In a crowd everybody's nearest neighbours are the same few, so they alone would not do.
        """
        if len(rows) * len(columns) <= _FEW_PAIRS:
            self._add(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
            return
        seekers, partners = self._seekers.points[rows], self._partners.points[columns]
        reach, spacing = radius * (1 + 1e-6) + 1e-300, min(2 * radius + 1, 1e290)
        groups = 1
        while len(seekers) and groups <= len(partners):
            lifted = [
                np.column_stack([side, self._random.integers(groups, size=len(side)) * spacing])
                for side in (partners, seekers)
            ]
            found = cKDTree(lifted[0]).query(lifted[1], _NEIGHBOURS, 1e-9, math.inf, reach)[1]
            present = found < len(partners)
            self._add(rows[np.nonzero(present)[0]], columns[found[present]])
            rows, seekers = rows[present[:, -1]], seekers[present[:, -1]]
            groups *= 8

    def _add(self, rows: Indices, columns: Indices) -> None:
        width = len(self._partners.counts)
        keys = np.concatenate([self._rows * width + self._columns, rows * width + columns])
        keys, first = np.unique(keys, return_index=True)
        self._flow = np.concatenate([self._flow, np.zeros_like(rows)])[first]
        self._rows, self._columns = np.divmod(keys, width)
        self._lengths = spans(
            self._seekers.points[self._rows], self._partners.points[self._columns]
        )


def spans(first: Points, second: Points) -> NDArray[np.float64]:
    """The distance in the maximum norm between the points of each row."""
    steps = np.abs(first - second)
    return np.maximum(steps[..., 0], steps[..., 1])


def nearest_points(points: Points, among: Points) -> tuple[NDArray[np.float64], Indices]:
    """The distance to the nearest of `among`, and its row: inf and `len(among)` for none."""
    if not len(among):
        return np.full(len(points), math.inf), np.zeros(len(points), np.intp)
    gaps, rows = cKDTree(among, balanced_tree=False).query(points, p=math.inf)
    return gaps, rows
