"""Check the engine against independent truth, in every build, reduction and thread count.

    python tools/differential.py [--PART N]... [--seconds S] [--seed N]

| Part    | Inputs                                                      | Truth                  |
| small   | up to 40 vertices, of every shape that `verify` knows       | the textbook reduction |
| medium  | 200 to 400 vertices, of the same shapes                     | gudhi                  |
| wide    | sparse graphs of 2,100 to 4,000: local, scattered and hubs  | gudhi                  |
| voids   | 100 to 250 points on spheres and tori, up to H2             | gudhi                  |
| general | as small, but up to H6, over six primes and with births     | the textbook reduction |
| high    | the same with 30 to 150 vertices                            | gudhi                  |
| clouds  | up to 25 points, mostly tied, by the route for large clouds | the textbook reduction |
| crowds  | the same with 25 to 500 points                              | gudhi                  |
| spaces  | as clouds, under each metric, box, births, weights, matrix  | the textbook reduction |
| throngs | the same with 25 to 150 points                              | gudhi                  |
| solids  | as spaces, but Euclidean and up to H2, by the voids route   | the textbook reduction |

Each input is solved about 16 times: both builds, both reductions, and 1 to 4 threads, with the
plan's constants shrunk in most of them and the engine's invariants checked. The answers must
be identical, and equal to the truth. The voids are there for their long columns, so they go
without the row reduction. The route for large clouds is forced with and without a screen, and with
subsamples of several sizes, down to one point. Each part prints the routes that it reached.
Exits 1 on a difference, and prints the flags that repeat that input alone and shrink it.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from itertools import product, takewhile
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import click
import differential_inputs as draw
import numpy as np
from numpy.random import Generator

from doryben import engine
from doryben.backends.gudhi import Gudhi
from doryben.backends.reference import textbook_diagrams
from doryben.compare.compare import Judge
from doryben.compare.tolerance import Tolerance
from doryben.geometry.explicit import explicit, is_plain
from doryben.hunt.bug_scripts import literal
from doryben.hunt.examples import Example
from doryben.hunt.hunting import Counterexample
from doryben.hunt.shrinking import shrink
from doryben.measure.session import Answer
from doryben.problem import Problem
from doryben.results.model import Status
from doryben.support.machine import available_memory

# Values at which a small input takes the paths that are made for large or unusual ones.
SHRUNK: dict[str, tuple[float, ...]] = {
    "fewest_in_plane": (0,),
    "fewest_in_tree": (0,),
    "point_work": (0,),
    "plane_point_work": (0,),
    "fewest_points": (0,),
    "forest_per_axis": (0,),
    "trial_grace": (0, 20000),
    "trial_share": (0.1, 100),
    "few_axes": (0,),
    "always_screened": (0,),
    "screened_per_axis": (0,),
    "thick_per_axis": (0,),
    "tangled_edges": (2, 5, 1000),
    "tangled_share": (0,),
    "far_birth": (0,),
    "borrowed_per_triangle": (0,),
    "tangled_loops": (0,),
    "levelled_cell": (1,),
    "cached_rows": (1,),
    "hollow_share": (0,),
    "stored_axes": (0,),
    "always_stored": (0,),
    "most_listed": (2,),
    "first_triangles": (1,),
    "largest_wave": (1, 3),
    "screened_cells": (0,),
    "young_life": (1,),
    "lasted_share": (0, 1),
    "deaths_at_once": (1, 3),
    "screened_in_other_spaces": (0,),
    "largest_screened_column": (0,),
    "few_thirds": (1,),
    "hidden_per_axis": (0,),
    "first_reach": (1.001,),
    "later_reach": (1.01, 2),
    "early_edges": (3, 8, 100),
    "most_early_edges": (12,),
    "solid_loops": (0,),
    "fewest_in_solid": (0,),
    "largest_column": (0, 30),
    "few_per_edge": (0,),
    "size_work": (1e9,),
    "triangles_tried": (1,),
    "face_work_per_point": (0,),
    "paper_dim": (0, 1),
    "entries_per_edge": (0, 1000000.0),
    "swept_vertices": (0,),
    "most_in_patch": (0,),
    "entries_per_term": (2,),
    "tangled_terms": (0,),
    "kept_terms": (50,),
    "rare_loops": (0, 2),
    "common_loops": (1,),
    "loops_per_void": (0, 1000000.0),
    "mean_column": (0,),
    "table_bytes_per_edge": (0,),
    "small_table_bytes": (0,),
    "many_edges": (1,),
    "entry_bits": (0,),
    "least_window": (3,),
    "largest_batch": (4,),
    "kept_nodes": (1,),
    "least_long_column": (0,),
    "tangle_ratio": (0,),
    "hub_ratio": (0,),
    "longest_sum": (0, 2),
    "shared_leaves": (0,),
    "near_leaves": (0, 1),
    "late_shadows": (0, 8),
    "most_shadows": (0,),
    "small_zone": (0,),
    "widest_bundle": (1,),
    "loop_allowance": (0,),
    "hub_tries": (1,),
    "least_void_work": (0,),
    "void_sample": (1,),
}


def varied(ways: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Every way but the first gets about half of the constants shrunk, the same in each run."""
    random = np.random.default_rng(len(ways))
    for way in ways[1:]:
        chosen = (name for name in SHRUNK if random.random() < 0.5)
        shrunk = {name: float(random.choice(SHRUNK[name])) for name in chosen}
        way["constants"] = shrunk | way.get("constants", {})
    return ways


SETTINGS = varied(
    [
        {"build": build, "reduction": reduction, "threads": threads}
        for build, reduction, threads in product(("sparse", "ns"), ("column", "row"), (1, 2, 3, 4))
    ]
    + [{"reduction": "column", "threads": threads} for threads in (1, 2, 3, 4)]
)
BY_COLUMNS = [settings for settings in SETTINGS if settings["reduction"] == "column"]
AS_LARGE_CLOUD = varied(
    [
        {"route": route, "constants": {"forced_cells": cells}, "threads": 1 + turn % 4}
        for turn, (cells, route) in enumerate(
            product((0, 0, 0, 1, 2, 3, 7, 20), ("tree", "screen"))
        )
    ]
    + [{"route": route, "threads": 2} for route in ("edges", "edges", "auto", "auto", "auto")]
)
AS_LARGE_SOLID = varied(
    [{"route": route, "threads": 1 + turn % 4} for turn, route in enumerate(("voids", "auto") * 4)]
)
MOST_VERTICES_TO_SHRINK = 500
MOST_VERTICES_TO_PRINT = 60

Batch = tuple[str, int, range, float]
"""The name of a part, the seed, the numbers of some inputs, and the time at which to stop."""
Checked = tuple[int, list[str], set[str]]


def by_gudhi(problem: Problem) -> Any:
    problem = problem if is_plain(problem) else explicit(problem)
    if problem.births is not None and problem.births.min() > problem.threshold:
        return textbook_diagrams(problem)  # There is no vertex to give it.
    return Gudhi().compute(problem, 1)


@dataclass(frozen=True)
class Part:
    make: Callable[[Generator, int], Problem]
    truth_of: Callable[[Problem], Any]
    ways: list[dict[str, Any]]
    count: int
    """The inputs of a full run."""
    batch: int


PARTS = {
    "small": Part(draw.small, textbook_diagrams, SETTINGS, 100_000, 250),
    "medium": Part(draw.medium, by_gudhi, SETTINGS, 1_000, 5),
    "wide": Part(draw.wide, by_gudhi, SETTINGS, 30, 1),
    "voids": Part(draw.voids, by_gudhi, BY_COLUMNS, 200, 3),
    "general": Part(draw.general, textbook_diagrams, SETTINGS, 30_000, 100),
    "high": Part(draw.high, by_gudhi, SETTINGS, 1_000, 5),
    "clouds": Part(draw.clouds, textbook_diagrams, AS_LARGE_CLOUD, 30_000, 100),
    "crowds": Part(draw.crowds, by_gudhi, AS_LARGE_CLOUD, 2_000, 10),
    "spaces": Part(draw.spaces, textbook_diagrams, AS_LARGE_CLOUD, 30_000, 100),
    "throngs": Part(draw.throngs, by_gudhi, AS_LARGE_CLOUD, 2_000, 10),
    "solids": Part(draw.solids, textbook_diagrams, AS_LARGE_SOLID, 10_000, 50),
}


def difference(
    problem: Problem, truth: Any, ways: list[dict[str, Any]], routes: set[str]
) -> str | None:
    """The first way in which the engine departs from the truth or itself. It notes the routes."""
    first = None
    for settings in ways:
        try:
            asked = dict(settings)
            with engine.with_constants(checks_invariants=1, **asked.pop("constants", {})):
                diagrams = engine.solve(problem, **asked).diagrams
        except Exception as error:
            return f"{settings} raised {error!r}"
        routes.add(str(diagrams.route))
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


def input_of(name: str, seed: int, number: int) -> Problem:
    return PARTS[name].make(np.random.default_rng([seed, list(PARTS).index(name), number]), number)


def check(batch: Batch) -> Checked:
    """How many of these inputs there was time for, the differences on them, and the routes."""
    name, seed, numbers, deadline = batch
    part, done, found, memory = PARTS[name], 0, [], available_memory()
    routes: set[str] = set()
    # Asking the system takes longer than a small input does.
    with patch.object(engine, "available_memory", lambda: memory):
        for number in takewhile(lambda _: time.time() < deadline, numbers):
            problem, done = input_of(name, seed, number), done + 1
            if text := difference(problem, part.truth_of(problem), part.ways, routes):
                found.append(f"{text}. Repeat with: --seed {seed} --only {name} {number}")
    return done, found, routes


def checked(batches: list[Batch], jobs: int) -> Iterator[Checked]:
    if jobs == 1:
        yield from map(check, batches)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        yield from pool.map(check, batches)
    except BrokenProcessPool:
        yield (
            0,
            [f"the engine crashed on a {batches[0][0]} input; to see where, use --jobs 1"],
            set(),
        )
    finally:
        pool.shutdown(cancel_futures=True)


def shrunk(problem: Problem, part: Part, seconds: float) -> str | None:
    """The difference on the simplest input that still shows one, with that input as source."""

    def fails(example: Example) -> Counterexample | None:
        if part.ways is AS_LARGE_CLOUD and example.problem.kind != problem.kind:
            return None
        text = difference(example.problem, part.truth_of(example.problem), part.ways, set())
        return Counterexample(example, Answer(Status.OK), {"difference": text}) if text else None

    if (fault := fails(Example("", problem))) is None:
        return None
    if problem.vertices <= MOST_VERTICES_TO_SHRINK:
        fault = shrink(fault, fails, seconds)[0]
    if fault.example.problem.vertices > MOST_VERTICES_TO_PRINT:
        return fault.causes["difference"]
    fields = (f"{name}={literal(value)}" for name, value in vars(fault.example.problem).items())
    return f"{fault.causes['difference']}\nProblem({', '.join(fields)})"


def with_counts(command: Any) -> Any:
    for name, part in reversed(PARTS.items()):
        words = f"Inputs of this part. A full run has {part.count:,}."
        command = click.option(f"--{name}", type=click.IntRange(min=0), help=words)(command)
    return command


@click.command(
    help="Check the engine against the textbook reduction and gudhi. If any part is given a "
    "count, only those parts run."
)
@with_counts
@click.option("--seconds", type=click.FloatRange(min=0), help="Stop each part after this long.")
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
@click.option("--jobs", type=click.IntRange(min=1), default=os.cpu_count(), help="Processes.")
@click.option("--only", type=(click.Choice(list(PARTS)), int), help="Shrink one input: small 17.")
def main(
    seed: int, jobs: int, seconds: float | None, only: tuple[str, int] | None, **given: int | None
) -> None:
    if only:
        text = shrunk(input_of(only[0], seed, only[1]), PARTS[only[0]], seconds or 30)
        click.echo(text or "no difference")
        sys.exit(bool(text))
    click.echo(f"seed {seed}")
    counts = {name: given[name] for name in PARTS if given[name] is not None}
    total = 0
    for name, count in (counts or {name: part.count for name, part in PARTS.items()}).items():
        start, size, inputs, differences = time.time(), PARTS[name].batch, 0, 0
        deadline = math.inf if seconds is None else start + seconds
        batches = [
            (name, seed, range(at, min(at + size, count)), deadline) for at in range(0, count, size)
        ]
        reached: set[str] = set()
        for done, found, routes in checked(batches, jobs):
            reached |= routes
            inputs, differences = inputs + done, differences + len(found)
            for text in found:
                click.echo(text)
        took = time.time() - start
        click.echo(f"{name}: {inputs:,} inputs, {differences} differences, {took:.0f} s")
        click.echo(f"  routes: {', '.join(sorted(reached))}")
        total += differences
    sys.exit(bool(total))


if __name__ == "__main__":
    main()
