"""Random inputs that are hard on a tool. Each is a function of a generator and a rough size."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag
from scipy.sparse.csgraph import shortest_path

from doryben.array_types import Floats, Mask
from doryben.hunt.edits import as_sparse, matrix_of, with_vertices
from doryben.problem import Problem

Shape = Callable[[Generator, int], Problem]

# Half an icosahedron. Its barycentric subdivision is a flag complex.
_PROJECTIVE_PLANE = ("012", "023", "034", "045", "015", "124", "235", "134", "245", "135")


def cloud(random: Generator, size: int) -> Problem:
    """Points in general position."""
    return Problem("points", random.normal(size=(size, random.choice([1, 2, 2, 3, 3, 4, 6, 12]))))


def lattice(random: Generator, size: int) -> Problem:
    """Points of a small grid: ties everywhere, and some points twice."""
    coordinates = int(random.integers(1, 5))
    side = math.ceil(size ** (1 / coordinates)) + int(random.integers(2))
    return Problem("points", random.integers(side, size=(size, coordinates)).astype(np.float64))


def repeated_points(random: Generator, size: int) -> Problem:
    """A cloud in which most points occur several times."""
    distinct = size // 2 + 1
    return with_vertices(cloud(random, distinct), random.integers(distinct, size=size))


def sphere(random: Generator, size: int) -> Problem:
    """A sample of the circle, the sphere or the 3-sphere."""
    points = random.normal(size=(size, random.choice([2, 3, 3, 4])))
    return Problem("points", points / np.linalg.norm(points, axis=1, keepdims=True))


def clusters(random: Generator, size: int) -> Problem:
    """Groups of very different widths, so that short bars stand beside long ones."""
    groups, coordinates = size // 6 + 2, int(random.integers(2, 4))
    group = random.integers(groups, size=size)
    widths = 10.0 ** -random.integers(1, 11, size=(groups, 1))
    offsets = random.normal(size=(size, coordinates)) * widths[group]
    return Problem("points", random.normal(size=(groups, coordinates))[group] + offsets)


def outlier(random: Generator, size: int) -> Problem:
    """A cloud with one point far from the rest, or all of it far from the origin."""
    points = cloud(random, size).data
    points[: random.choice([1, size])] += 10.0 ** random.integers(3, 9)
    return Problem("points", points)


def real_matrix(random: Generator, size: int) -> Problem:
    """Distinct lengths that are no metric, with many more loops and voids than a cloud has."""
    return _dense(random.random((size, size)))


def tied_matrix(random: Generator, size: int) -> Problem:
    """A few whole lengths, at times zero among them."""
    lengths = random.integers(random.choice([0, 1, 1]), random.integers(3, 9), size=(size, size))
    return _dense(lengths.astype(np.float64))


def nearly_tied_matrix(random: Generator, size: int) -> Problem:
    """Lengths that differ only in a late digit, which makes very short bars."""
    nudges = random.integers(4, size=(size, size)) * 2.0 ** -random.integers(12, 42)
    return _dense(random.integers(1, 4, size=(size, size)) + nudges)


def graph(random: Generator, size: int) -> Problem:
    """Missing edges, at any density: many components, or many loops that never die."""
    density = math.exp(random.uniform(math.log(0.5 / size), 0))
    return _network(random, random.random((size, size)) < density)


def stored_zeros(random: Generator, size: int) -> Problem:
    """A sparse matrix in which a third of the edges have length zero."""
    problem = graph(random, size)
    problem.data.data[random.random(problem.data.nnz) < 1 / 3] = 0
    return problem


def path_metric(random: Generator, size: int) -> Problem:
    """The hops between the vertices of a cycle with a few chords."""
    joined = _cycle(size) | (random.random((size, size)) < random.choice([0, 0.5 / size]))
    return _dense(shortest_path(joined, directed=False, unweighted=True))


def many_loops(random: Generator, size: int) -> Problem:
    """A bipartite graph, with a loop for nearly every edge. Longer edges may fill them in."""
    side = random.random(size) < 0.5
    across = side[:, None] != side
    lengths = _lengths(random, size)
    filling = lengths + lengths.max() if random.random() < 0.5 else math.inf
    return _dense(np.where(across, lengths, filling))


def many_voids(random: Generator, size: int) -> Problem:
    """A graph of three or four parts, with all edges between them: a wedge of spheres."""
    part = np.arange(size) % random.choice([3, 3, 4])
    return _network(random, part[:, None] != part)


def copies(random: Generator, size: int) -> Problem:
    """Disjoint copies of one small space: many components, and many equal bars."""
    shapes: list[Shape] = [path_metric, many_voids, real_matrix]
    one = matrix_of(shapes[random.integers(len(shapes))](random, int(random.integers(4, 8))))
    count = max(2, size // len(one))
    inside = block_diag(*[np.ones_like(one)] * count) > 0
    return as_sparse(_dense(np.where(inside, np.tile(one, (count, count)), math.inf)))


def triangulated_sphere(random: Generator, size: int) -> Problem:
    """A cycle between two poles. It ends with the Betti numbers 1, 0, 1."""
    ring = max(4, size - 2)
    joined = np.ones((ring + 2, ring + 2), bool)
    joined[:ring, :ring], joined[ring:, ring:] = _cycle(ring), False
    return _network(random, joined)


def triangulated_torus(random: Generator, size: int) -> Problem:
    """A grid with diagonals and glued sides. It ends with the Betti numbers 1, 2, 1."""
    height = max(4, math.isqrt(size))
    vertices = np.arange(height * max(4, size // height)).reshape(height, -1)
    joined = np.zeros((vertices.size, vertices.size), bool)
    for step in ((0, 1), (1, 0), (1, 1)):
        joined[vertices, np.roll(vertices, step, axis=(0, 1))] = True
    return _network(random, joined | joined.T)


def projective_plane(random: Generator, size: int) -> Problem:
    """Always 31 vertices. It ends with the Betti numbers 1, 1, 1 over Z/2, else 1, 0, 0."""
    faces = {face for top in _PROJECTIVE_PLANE for k in (1, 2, 3) for face in combinations(top, k)}
    cells = [set(face) for face in sorted(faces)]
    return _network(random, np.array([[a < b or b < a for b in cells] for a in cells]))


def cross_polytope(random: Generator, size: int) -> Problem:
    """Up to 7 pairs of opposite vertices. With k pairs it is a sphere of dimension k − 1."""
    part = np.arange(2 * min(max(2, size // 2), int(random.integers(3, 8)))) // 2
    lengths = _lengths(random, len(part))
    filling = lengths + 1 if random.random() < 0.5 else math.inf
    return _dense(np.where(part[:, None] != part, lengths, filling))


def moore_space(order: int, dim: int = 1) -> Mask:
    """A graph whose integer homology is Z/order in this dimension, and nothing else.

    A disc is glued `order` times around a square. Each pair of poles then raises the dimension.
    """
    rim = 4 * order
    joined = np.ones((rim + 5 + 2 * (dim - 1),) * 2, bool)
    joined[: rim + 5, : rim + 5] = block_diag(_cycle(rim), _cycle(4), False)
    ring = np.arange(rim)
    joined[ring, rim + ring % 4] = joined[ring, rim + (ring + 1) % 4] = joined[ring, rim + 4] = True
    for pole in range(rim + 5, len(joined), 2):
        joined[pole : pole + 2, pole : pole + 2] = False
    return joined | joined.T


def torsion(random: Generator, size: int) -> Problem:
    """A space with 2-, 3- or 5-torsion in H1, H2 or H3, of 13 to 29 vertices."""
    return _network(random, moore_space(random.choice([2, 3, 3, 5]), random.choice([1, 1, 2, 3])))


def pixels(random: Generator, size: int) -> Problem:
    """Whole-number positions in the plane, with gaps: loops whose edges tie."""
    side = math.ceil(math.sqrt(size * random.uniform(1.2, 6)))
    return Problem("points", random.integers(side, size=(size, 2)).astype(np.float64))


SHAPES: tuple[Shape, ...] = (
    cloud,
    tied_matrix,
    graph,
    lattice,
    real_matrix,
    stored_zeros,
    sphere,
    many_loops,
    copies,
    repeated_points,
    path_metric,
    many_voids,
    clusters,
    nearly_tied_matrix,
    triangulated_sphere,
    outlier,
    triangulated_torus,
    projective_plane,
    cross_polytope,
    torsion,
    pixels,
)


def _dense(lengths: Floats) -> Problem:
    upper = np.triu(lengths, 1)
    return Problem("dense", upper + upper.T)


def _network(random: Generator, joined: Mask) -> Problem:
    return as_sparse(_dense(np.where(joined, _lengths(random, len(joined)), math.inf)))


def _lengths(random: Generator, size: int) -> Floats:
    """All equal, a few values, or all distinct."""
    levels = random.choice([1, 4, 2**40, 2**40])
    return np.asarray(random.integers(1, levels + 1, size=(size, size)) / levels)


def _cycle(size: int) -> Mask:
    forward = np.roll(np.eye(size, dtype=bool), 1, axis=1)
    return np.asarray(forward | forward.T)
