"""A backend whose amount of work is known: the engine, a given number of times over."""

import doryben
from doryben.backends.dory import Dory


class Workload(Dory):
    """`copy` changes nothing: it lets the same code run in two rows."""

    uses_threads = False

    def __init__(self, calls: int, copy: int = 1) -> None:
        super().__init__()
        self.calls = calls

    def compute(self, problem: doryben.Problem, threads: int) -> doryben.Diagrams:
        for _ in range(self.calls - 1):
            super().compute(problem, threads)
        return super().compute(problem, threads)
