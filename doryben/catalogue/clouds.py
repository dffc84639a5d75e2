"""Generators of point clouds. Each returns `size` rows of coordinates."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.random import Generator
from numpy.typing import NDArray

Points = NDArray[np.float64]
Dimension = Annotated[int, Meta(ge=1, le=1000)]
Noise = Annotated[float, Meta(ge=0, le=1e6)]


def cube(rng: Generator, size: int, *, dimension: Dimension = 3) -> Points:
    """Uniform in the unit cube."""
    return rng.random((size, dimension))


def gaussian(rng: Generator, size: int, *, dimension: Dimension = 3) -> Points:
    """A standard normal cloud."""
    return rng.standard_normal((size, dimension))


def sphere(rng: Generator, size: int, *, dimension: Dimension = 2, noise: Noise = 0.0) -> Points:
    """Uniform on the unit sphere of this dimension; 1 is a circle."""
    points = rng.standard_normal((size, dimension + 1))
    return _shaken(rng, points / np.linalg.norm(points, axis=1, keepdims=True), noise)


def torus(rng: Generator, size: int, *, noise: Noise = 0.0) -> Points:
    """A ring torus in R³, with radii 2 and 1."""
    u, v = _angles(rng, size)
    ring = 2 + np.cos(v)
    return _shaken(rng, np.column_stack([ring * np.cos(u), ring * np.sin(u), np.sin(v)]), noise)


def flat_torus(rng: Generator, size: int) -> Points:
    """Uniform on the product of two unit circles, in R⁴."""
    u, v = _angles(rng, size)
    return np.column_stack([np.cos(u), np.sin(u), np.cos(v), np.sin(v)])


def klein_bottle(rng: Generator, size: int, *, immersed: bool = False) -> Points:
    """A Klein bottle in R⁴, or immersed in R³: a figure of eight swept round with half a turn."""
    u, v = _angles(rng, size)
    if immersed:
        eight = (np.sin(v) + 1j * np.sin(2 * v)) * np.exp(0.5j * u)
        ring = 2 + eight.real
        return np.column_stack([ring * np.cos(u), ring * np.sin(u), eight.imag])
    ring, twist = 2 + np.cos(v), np.sin(v)
    return np.column_stack(
        [ring * np.cos(u), ring * np.sin(u), twist * np.cos(u / 2), twist * np.sin(u / 2)]
    )


def swiss_roll(rng: Generator, size: int, *, noise: Noise = 0.0) -> Points:
    """A sheet in R³, rolled up one and a half times."""
    turn, height = 1.5 * math.pi * (1 + 2 * rng.random(size)), 20 * rng.random(size)
    return _shaken(rng, np.column_stack([turn * np.cos(turn), height, turn * np.sin(turn)]), noise)


def winding_tube(rng: Generator, size: int) -> Points:
    """The skin of a serpent that coils and tapers, 0.2 long like the scanned dragon."""
    along, around = _angles(rng, size)
    spine = np.column_stack([along / 2, np.sin(2 * along), 0.4 * np.cos(3 * along)])
    heading = np.column_stack([np.full(size, 0.5), 2 * np.cos(2 * along), -1.2 * np.sin(3 * along)])
    side = np.cross(heading, [0, 0, 1])
    frame = [v / np.linalg.norm(v, axis=1, keepdims=True) for v in (side, np.cross(heading, side))]
    girth = 0.1 + 0.25 * np.sin(along / 2)
    outward = np.cos(around)[:, None] * frame[0] + np.sin(around)[:, None] * frame[1]
    return np.asarray(0.06 * (spine + girth[:, None] * outward))


def orthogonal(rng: Generator, size: int) -> Points:
    """Uniform on the orthogonal 3 × 3 matrices of both determinants, in R⁹."""
    q, r = np.linalg.qr(rng.standard_normal((size, 3, 3)))
    # The signs that QR picks are not uniform; those that make R's diagonal positive are.
    return np.asarray(q * np.sign(np.einsum("nii->ni", r))[:, None, :]).reshape(size, 9)


def clusters(
    rng: Generator,
    size: int,
    *,
    count: Annotated[int, Meta(ge=1, le=10**6)] = 10,
    dimension: Dimension = 3,
    noise: Noise = 0.03,
) -> Points:
    """Normal blobs round `count` centres in the unit cube."""
    return _shaken(rng, rng.random((count, dimension))[rng.integers(count, size=size)], noise)


def chain(rng: Generator, size: int) -> Points:
    """A folded chain with bonds of length 1, about as compact as a protein."""
    radius = 0.9 * size ** (1 / 3)
    atoms = np.zeros((size, 3))
    for atom in range(1, size):
        # Of a few directions, the one that best avoids recent atoms and stays in the globule.
        steps = sphere(rng, 8)
        places = atoms[atom - 1] + steps
        others = atoms[max(0, atom - 1000) : max(1, atom - 1)]
        room = np.linalg.norm(places[:, None] - others, axis=2).min(axis=1)
        outside = np.maximum(np.linalg.norm(places, axis=1) - radius, 0)
        atoms[atom] = places[np.argmax(np.minimum(room, 1.2) - outside)]
    return atoms


def lattice(
    rng: Generator, size: int, *, dimension: Annotated[int, Meta(ge=1, le=30)] = 3
) -> Points:
    """The first points of a cubic integer lattice: few distinct lengths."""
    side = math.ceil(size ** (1 / dimension) - 1e-9)
    places = np.unravel_index(np.arange(size), (side,) * dimension)
    return np.column_stack(places).astype(np.float64)


def _angles(rng: Generator, size: int) -> Points:
    return rng.uniform(0, 2 * math.pi, (2, size))


def _shaken(rng: Generator, points: Points, noise: float) -> Points:
    return points + noise * rng.standard_normal(points.shape)
