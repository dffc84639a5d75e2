"""Time `persistence_many` against a loop over ripser and gudhi's transformer; print markdown.

python tools/many_clouds.py [--clouds 10000] [--points 100] [--repeat 3]
"""

import argparse
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
from gudhi.sklearn.rips_persistence import RipsPersistence
from ripser import ripser

import doryben

THREADS = 2


def shapes(clouds: int, points: int) -> dict[str, Any]:
    """Clouds of three kinds: with small holes only, with a large loop, and with a void."""
    random = np.random.default_rng(0)

    def noisy_sphere(coordinates: int) -> Any:
        normal = random.normal(size=(clouds, points, coordinates))
        unit = normal / np.linalg.norm(normal, axis=2, keepdims=True)
        return unit + random.normal(scale=0.05, size=unit.shape)

    return {
        "uniform in a cube": random.random((clouds, points, 3)),
        "noisy circles": noisy_sphere(2),
        "noisy spheres": noisy_sphere(3),
    }


def tools() -> dict[str, Callable[[Any], Any]]:
    """Each gives H0 and H1 over Z/2."""
    gudhi = RipsPersistence([0, 1], homology_coeff_field=2, n_jobs=THREADS)
    return {
        "persistence_many": lambda clouds: doryben.persistence_many(clouds, threads=THREADS),
        f"ripser {version('ripser')}, a loop": lambda clouds: [ripser(c)["dgms"] for c in clouds],
        f"gudhi {version('gudhi')}, {THREADS} jobs": gudhi.fit_transform,
    }


def largest_distance(ours: Any, theirs: Any) -> float:
    """The largest bottleneck distance among 200 of the clouds."""
    step = max(1, len(ours) // 200)
    return max(
        doryben.bottleneck(one[dim], other[dim])
        for one, other in zip(ours[::step], theirs[::step], strict=True)
        for dim in range(2)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clouds", type=int, default=10_000)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--repeat", type=int, default=3)
    asked = parser.parse_args()
    print(
        f"H0 and H1 of {asked.clouds:,} clouds of {asked.points:,} points, over Z/2. "
        f"`persistence_many` has {THREADS} threads. Each time is the median of {asked.repeat}, "
        "with the tools taking turns. The last column is the largest bottleneck distance to the "
        "diagrams of `persistence_many`, among 200 of the clouds.\n"
    )
    print("| Clouds | Tool | Seconds | Times as long | Distance |")
    print("| --- | --- | ---: | ---: | ---: |")
    for shape, clouds in shapes(asked.clouds, asked.points).items():
        seconds: dict[str, list[float]] = {name: [] for name in tools()}
        found = {}
        for _ in range(asked.repeat):
            for name, tool in tools().items():
                tool(clouds[:10])
                start = time.perf_counter()
                diagrams = tool(clouds)
                seconds[name].append(time.perf_counter() - start)
                found[name] = diagrams
        ours = statistics.median(seconds["persistence_many"])
        for name, times in seconds.items():
            median = statistics.median(times)
            distance = largest_distance(found["persistence_many"], found[name])
            print(f"| {shape} | {name} | {median:.2f} | {median / ours:.1f} | {distance:.1g} |")


if __name__ == "__main__":
    main()
