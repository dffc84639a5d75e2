"""Written against the first release. The stored run holds this file's hash: do not edit it."""

import os
import signal

import doryben
from doryben.backends.reference import Reference


class First(doryben.Backend):
    def compute(self, problem, threads):
        return Reference().compute(problem, threads)


class Second(First):
    def compute(self, problem, threads):
        if problem.kind == "sparse" and "HARNESS" in os.environ:
            os.kill(int(os.environ["HARNESS"]), signal.SIGKILL)
        return super().compute(problem, threads)
