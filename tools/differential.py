"""Check the engine against independent truth, in every build, reduction and thread count.

    python tools/differential.py [--small N] [--medium N] [--wide N] [--voids N] [--seed N]

| Inputs | Size                                                       | Truth                  |
| small  | up to 40 vertices, of every shape that `verify` knows      | the textbook reduction |
| medium | 200 to 400 vertices, of the same shapes                    | gudhi                  |
| wide   | sparse graphs of 2,100 to 4,000: local, scattered and hubs | gudhi                  |
| voids  | 100 to 250 points on spheres and tori, up to H2            | gudhi                  |

Each input is solved 16 times: both builds, both reductions, and 1 to 4 threads. The answers must
be identical, and equal to the truth. The row reduction is quadratic in the length of a column, so
the threshold of most medium inputs is lowered until they have at most MEDIUM_SIMPLICES simplices.
Random lengths, on which gudhi too needs many seconds, get TANGLED_SIMPLICES. The voids
are there for their long columns, so they go without the row reduction.
Exits 1 on a difference, and prints the flags that repeat that input alone.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import click
import numpy as np
from numpy.random import Generator
from scipy.sparse import coo_matrix

from doryben import engine
from doryben.backends.gudhi import Gudhi
from doryben.backends.reference import textbook_diagrams
from doryben.compare.compare import Judge
from doryben.compare.tolerance import Tolerance
from doryben.hunt.examples import RANDOM_LENGTHS, random_problem
from doryben.hunt.shapes import SHAPES
from doryben.problem import Problem
from doryben.support.machine import available_memory

SETTINGS: list[dict[str, Any]] = [
    {"build": build, "reduction": reduction, "threads": threads}
    for build, reduction, threads in product(("sparse", "ns"), ("column", "row"), (1, 2, 3, 4))
]
SMALL_SIMPLICES = 1_000
MEDIUM_SIMPLICES = 30_000
TANGLED_SIMPLICES = 7_000

Batch = tuple[str, int, range]
"""The name of a part, the seed, and the numbers of some inputs."""


def small(random: Generator, number: int) -> Problem:
    size = random.integers(1, 13) if number % 8 else random.integers(13, 41)
    return random_problem(random, int(size), SMALL_SIMPLICES)


def medium(random: Generator, number: int) -> Problem:
    shapes = [shape for shape in SHAPES if shape.__name__ != "projective_plane"]  # It cannot grow.
    size = int(random.integers(200, 401))
    shape = shapes[number % len(shapes)]
    if shape in RANDOM_LENGTHS:
        return random_problem(random, size, TANGLED_SIMPLICES, shape)
    problem = random_problem(random, size, MEDIUM_SIMPLICES, shape)
    if problem.kind == "points" and random.random() < 0.3:  # Where the engine cuts by itself.
        return replace(problem, max_dim=1, threshold=math.inf)
    return problem


def wide(random: Generator, number: int) -> Problem:
    """Past 2,048 vertices a sparse graph gets no bit matrix, and takes other code."""
    size = int(random.integers(2100, 4001))
    rows = np.repeat(np.arange(size), random.integers(4, 9))
    columns = (rows + random.integers(1, random.integers(8, 20), len(rows))) % size
    if number % 3 == 1:  # Scattered: some edges go anywhere, and numbers say nothing of places.
        far = random.random(len(rows)) < random.uniform(0, 0.5)
        columns[far] = random.integers(size, size=far.sum())
        rows, columns = random.permutation(size)[np.array([rows, columns])]
    elif number % 3 == 2:  # Hubs, each joined to up to all other vertices.
        for hub in random.integers(size, size=random.integers(1, 5)):
            spokes = np.flatnonzero(random.random(size) < random.choice([0.05, 0.3, 1]))
            rows, columns = np.append(rows, np.full_like(spokes, hub)), np.append(columns, spokes)
    ends = np.unique(np.sort([rows, columns], axis=0)[:, rows != columns], axis=1)
    levels = random.choice([3, 50, 2**40])
    lengths = random.integers(levels, size=ends.shape[1]) / levels
    graph = coo_matrix((lengths, tuple(ends)), shape=(size, size))
    threshold = float(
        random.choice([math.inf, math.inf, np.quantile(lengths, 0.8, method="lower")])
    )
    return Problem("sparse", graph, threshold, max_dim=int(random.choice([1, 2, 2, 2])))


def voids(random: Generator, number: int) -> Problem:
    """A void with a long column sends H2 to homology."""
    size = int(random.integers(100, 251))
    factors, axes = [(1, 3), (2, 2), (1, 4)][number % 3]
    points = random.normal(size=(size, factors, axes))
    points = (points / np.linalg.norm(points, axis=2, keepdims=True)).reshape(size, -1)
    points += random.normal(scale=random.choice([0, 0.03, 0.1]), size=points.shape)
    points[: size // 3, 0] += random.choice([0, 0, 0.7])
    if random.random() < 0.3:
        points = np.rint(points * random.integers(3, 9)) / 4  # Ties, and repeated points.
    return Problem("points", points, float(random.choice([math.inf, 1.1, 1.4])), max_dim=2)


def by_gudhi(problem: Problem) -> Any:
    return Gudhi().compute(problem, 1)


PARTS: dict[str, tuple[Callable[[Generator, int], Problem], Callable[[Problem], Any], int]] = {
    "small": (small, textbook_diagrams, 250),
    "medium": (medium, by_gudhi, 5),
    "wide": (wide, by_gudhi, 1),
    "voids": (voids, by_gudhi, 3),
}
"""For each: its inputs, their truth, and how many make a batch."""


def difference(problem: Problem, truth: Any, ways: list[dict[str, Any]]) -> str | None:
    """The first way in which the engine departs from the truth, or from itself."""
    first = None
    for settings in ways:
        try:
            diagrams = engine.solve(problem, **settings).diagrams
        except Exception as error:
            return f"{settings} raised {error!r}"
        answer = [bars.tobytes() for bars in diagrams]
        if answer == first:
            continue
        for dim, (found, known) in enumerate(zip(diagrams, truth, strict=True)):
            if np.array_equal(found, known):
                continue
            # Only lengths that were computed from points may be rounded differently.
            judge = Judge(problem=problem)
            judge = judge if problem.kind == "points" else replace(judge, override=Tolerance())
            if not (comparison := judge.compare(found, known, dim)).equal:
                (bar,) = comparison.worst_bars("the engine", "the truth", 1)
                return f"{settings}, H{dim}: {bar} has no partner"
        if first is not None:
            return f"{settings} is not identical to {ways[0]}"
        first = answer
    return None


def check(batch: Batch) -> list[str]:
    """The differences on these inputs."""
    part, seed, numbers = batch
    make, truth_of, _ = PARTS[part]
    ways = [each for each in SETTINGS if part != "voids" or each["reduction"] == "column"]
    found, memory = [], available_memory()
    # Asking the system takes longer than a small input does.
    with patch.object(engine, "available_memory", lambda: memory):
        for number in numbers:
            problem = make(np.random.default_rng([seed, list(PARTS).index(part), number]), number)
            if text := difference(problem, truth_of(problem), ways):
                found.append(f"{text}. Repeat with: --seed {seed} --only {part} {number}")
    return found


def checked(part: str, seed: int, count: int, jobs: int) -> Iterator[list[str]]:
    size = PARTS[part][2]
    batches = [(part, seed, range(at, min(at + size, count))) for at in range(0, count, size)]
    if jobs == 1:
        yield from map(check, batches)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        yield from pool.map(check, batches)
    except BrokenProcessPool:
        yield [f"the engine crashed on a {part} input; to see where, use --jobs 1"]
    finally:
        pool.shutdown(cancel_futures=True)


@click.command(help="Check the engine against the textbook reduction and gudhi.")
@click.option("--small", type=click.IntRange(min=0), default=100_000, show_default=True)
@click.option("--medium", type=click.IntRange(min=0), default=1_000, show_default=True)
@click.option("--wide", type=click.IntRange(min=0), default=30, show_default=True)
@click.option("--voids", type=click.IntRange(min=0), default=200, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
@click.option("--jobs", type=click.IntRange(min=1), default=os.cpu_count(), help="Processes.")
@click.option("--only", type=(click.Choice(list(PARTS)), int), help="One input: small 17.")
def main(seed: int, jobs: int, only: tuple[str, int] | None, **counts: int) -> None:
    if only:
        found = check((only[0], seed, range(only[1], only[1] + 1)))
        click.echo("\n".join(found) or "no difference")
        sys.exit(bool(found))
    click.echo(f"seed {seed}")
    total = 0
    for part in PARTS:
        start, differences = time.monotonic(), 0
        for found in checked(part, seed, counts[part], jobs):
            differences += len(found)
            for text in found:
                click.echo(text)
        seconds = time.monotonic() - start
        click.echo(f"{part}: {counts[part]:,} inputs, {differences} differences, {seconds:.0f} s")
        total += differences
    sys.exit(bool(total))


if __name__ == "__main__":
    main()
