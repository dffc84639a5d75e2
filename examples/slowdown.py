"""Did my commit slow my tool?

    python examples/slowdown.py [OLD.py:Class NEW.py:Class]

Without arguments it compares the two versions below. It counts instructions, which needs valgrind,
and exits as the gate does: 0 if the new version passes, and 3 if it is over 2% slower.
"""

import subprocess
import sys
import tempfile

import numpy as np

import doryben


class Before(doryben.Backend):
    """H0 of a cloud. Its deaths are the edges of a minimum spanning tree, by Prim's algorithm."""

    family = "prim"

    def distances(self, points, point):
        return np.sqrt(((points - point) ** 2).sum(axis=1))

    def compute(self, problem, threads):
        point, left = problem.data[0], problem.data[1:]
        reach, deaths = np.full(len(left), np.inf), [np.inf]
        while len(left):
            reach = np.minimum(reach, self.distances(left, point))
            nearest = reach.argmin()
            point = left[nearest]
            deaths.append(reach[nearest])
            left, reach = np.delete(left, nearest, axis=0), np.delete(reach, nearest)
        return [[(0, death) for death in deaths]]


class After(Before):
    """The commit: it guards against overflow, gives the same bars, and looks harmless."""

    def distances(self, points, point):
        return np.hypot.reduce(points - point, axis=1)


def main(old=f"{__file__}:Before", new=f"{__file__}:After"):
    # Imported here, because each measured process imports this file too.
    import matplotlib.pyplot as plt

    with tempfile.TemporaryDirectory() as folder:
        cloud, run = f"{folder}/cloud.npy", f"{folder}/run"
        np.save(cloud, np.random.default_rng(0).random((300, 3)))
        program = [sys.executable, "-m", "doryben"]
        measure = ["run", cloud, "--max-dim", "0", "--backends", f"{old},{new}", "--out", run]
        measure += ["--threads", "1", "--repeat", "1", "--count-instructions"]
        if failed := subprocess.call(program + measure, stdout=subprocess.DEVNULL):
            return failed
        gate = ["gate", run, "--candidate", new, "--against", old]
        verdict = subprocess.call([*program, *gate, "--on", "instructions", "--max-slowdown", "2%"])
        counts = doryben.load_run(run).summary.instructions / 1e6

    figure, panel = plt.subplots(figsize=(6, 1.8), layout="constrained")
    panel.barh(["old", "new"], counts)
    panel.axvline(1.02 * counts[0], color="black", linestyle="--", label="the gate's limit")
    panel.set(xlabel="millions of instructions", ylim=(1.6, -0.6))
    figure.legend(loc="outside upper right", frameon=False)
    figure.savefig("slowdown.png")
    return verdict


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
