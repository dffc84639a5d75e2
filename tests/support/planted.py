"""Backends with one fault each, and some that only look as if they had one."""

import os
import signal
import time
from dataclasses import replace

import numpy as np

import doryben


def lengths(problem):
    if problem.kind == "points":
        return np.linalg.norm(problem.data[:, None] - problem.data, axis=-1)
    if problem.kind == "dense":
        return problem.data.copy()
    matrix, graph = np.full(problem.data.shape, np.inf), problem.data
    matrix[graph.row, graph.col] = matrix[graph.col, graph.row] = graph.data
    np.fill_diagonal(matrix, 0)
    return matrix


def solve(problem, matrix=None, **changes):
    from doryben import engine

    if matrix is not None:
        changes |= {"kind": "dense", "data": matrix}
    return list(engine.solve(replace(problem, **changes)).diagrams)


def has_one_place(problem):
    return problem.kind == "points" and problem.vertices > 1 and not lengths(problem).any()


class Right(doryben.Backend):
    def compute(self, problem, threads):
        return solve(problem)


class Rounds(doryben.Backend):
    """No fault: it declares its precision, and skips what that cannot hold."""

    precision = "float32"

    def skip(self, problem):
        given = lengths(problem)
        given = given[(given > 0) & (given < np.inf)]
        return "beyond float32" if ((given < 1e-37) | (given > 1e37)).any() else None

    def compute(self, problem, threads):
        matrix = lengths(problem).astype(np.float32).astype(float)
        return solve(problem, matrix, threshold=float(np.float32(problem.threshold)))


class HidesRounding(Rounds):
    precision = "float64"


class SkipsAll(Right):
    def skip(self, problem):
        return "not today"


class OpenThreshold(doryben.Backend):
    def compute(self, problem, threads):
        matrix = lengths(problem)
        matrix[matrix >= problem.threshold] = np.inf
        np.fill_diagonal(matrix, 0)
        return solve(problem, matrix)


class LosesVoids(doryben.Backend):
    def compute(self, problem, threads):
        found = solve(problem)
        return found[:2] + [bars[bars[:, 1] < np.inf] for bars in found[2:]]


class CutsOff(doryben.Backend):
    def compute(self, problem, threads):
        return [np.minimum(bars, problem.threshold) for bars in solve(problem)]


class Radius(doryben.Backend):
    def compute(self, problem, threads):
        return [bars / 2 for bars in solve(problem)]


class Squares(doryben.Backend):
    def compute(self, problem, threads):
        return [bars**2 for bars in solve(problem)]


class OtherTriangle(doryben.Backend):
    def compute(self, problem, threads):
        size = problem.vertices
        matrix = np.zeros((size, size))
        matrix[np.tril_indices(size, -1)] = lengths(problem)[np.triu_indices(size, 1)]
        return solve(problem, matrix + matrix.T)


class OtherField(doryben.Backend):
    def skip(self, problem):
        return "too slow" if problem.vertices > 32 else None

    def compute(self, problem, threads):
        from doryben.backends.reference import textbook_diagrams

        return textbook_diagrams(replace(problem, field=11))


class DropsZeros(doryben.Backend):
    def compute(self, problem, threads):
        if problem.kind == "sparse":
            problem.data.eliminate_zeros()
        return solve(problem)


class DropsShortBars(doryben.Backend):
    def compute(self, problem, threads):
        return [bars[bars[:, 1] > bars[:, 0] * (1 + 1e-6)] for bars in solve(problem)]


class KeepsTwentyLoops(doryben.Backend):
    def compute(self, problem, threads):
        return [bars[:20] if dim == 1 else bars for dim, bars in enumerate(solve(problem))]


class MergesEqualVoids(doryben.Backend):
    def compute(self, problem, threads):
        found = solve(problem)
        return found[:2] + [np.unique(bars, axis=0) for bars in found[2:]]


class Races(doryben.Backend):
    uses_threads = True

    def compute(self, problem, threads):
        return [
            bars[1:] if dim and threads > 2 else bars for dim, bars in enumerate(solve(problem))
        ]


class LosesLastPoint(doryben.Backend):
    """Right on whatever the textbook reduction is given as a matter of course."""

    def compute(self, problem, threads):
        from doryben.hunt.edits import count_simplices
        from doryben.hunt.examples import TEXTBOOK_SIMPLICES

        matrix = lengths(problem)
        if count_simplices(problem) > TEXTBOOK_SIMPLICES:
            matrix[-1, :-1] = matrix[:-1, -1] = np.inf
        return solve(problem, matrix)


class TwoFaults(LosesVoids):
    def compute(self, problem, threads):
        if problem.kind == "sparse":
            problem.data.eliminate_zeros()
        return super().compute(problem, threads)


class Crashes(doryben.Backend):
    def compute(self, problem, threads):
        if has_one_place(problem):
            print("last words ```", flush=True)
            os.kill(os.getpid(), signal.SIGSEGV)
        return solve(problem)


class Hangs(doryben.Backend):
    def compute(self, problem, threads):
        if has_one_place(problem):
            time.sleep(600)
        return solve(problem)


class Tires(doryben.Backend):
    """Wrong once, on a process's tenth call."""

    calls = 0

    def compute(self, problem, threads):
        self.calls += 1
        return [bars[1:] if self.calls == 10 else bars for bars in solve(problem)]


class IgnoresField(doryben.Backend):
    def compute(self, problem, threads):
        return solve(problem, field=2)


class IgnoresBirths(doryben.Backend):
    def compute(self, problem, threads):
        return solve(problem, births=np.zeros(problem.vertices))


class StopsAtVoids(doryben.Backend):
    def compute(self, problem, threads):
        return [bars[: None if dim <= 2 else 0] for dim, bars in enumerate(solve(problem))]


class Boxed(doryben.Backend):
    """Written for Z/2 up to H2, without a word about it."""

    def compute(self, problem, threads):
        assert (problem.field, problem.births) == (2, None) and problem.max_dim <= 2
        return solve(problem)


class Boasts(StopsAtVoids):
    largest_dim = 3
