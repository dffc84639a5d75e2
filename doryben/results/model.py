"""A stored run: what `results.json` holds.

A field that is added later needs a default, so that older runs still open. A change that would
make an older doryben misjudge a run needs a new `FORMAT_VERSION`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import msgspec
from msgspec import Struct

from doryben.problem import Kind

FORMAT_VERSION = 2


class Verdict(StrEnum):
    AGREE = "agree"
    DISAGREE = "disagree"
    UNVERIFIED = "unverified"
    """In some dimension nothing independent could be compared."""


@dataclass(frozen=True)
class DisputedBar:
    """A bar of `holder` that has no partner on the other side."""

    holder: str
    birth: float
    death: float

    def __str__(self) -> str:
        digits = 17 if math.isclose(self.birth, self.death, rel_tol=1e-8) else 10
        return f"[{self.birth:.{digits}g}, {self.death:.{digits}g}) of {self.holder}"


@dataclass(frozen=True, kw_only=True)
class Disagreement:
    """Two witnesses of one case whose diagrams differ in one dimension."""

    case: str
    dim: int
    first: str
    """The one with less support, where there is such a one."""
    second: str
    distance: float
    """The bottleneck distance; inf when the numbers of essential bars differ."""
    exact: bool = True
    """False when `distance` is only a lower bound."""
    bars: tuple[DisputedBar, ...]
    """The worst of the bars without a partner, worst first. Never empty."""
    minority: tuple[str, ...] = ()
    """`first` and those that side with it. Empty when neither side has more support."""
    majority: tuple[str, ...] = ()
    diagnosis: str
    """The likely cause, or that there is no known pattern: a phrase without a full stop."""

    def __str__(self) -> str:
        bound = "" if self.exact else "at least "
        distance = "infinite" if math.isinf(self.distance) else f"{bound}{self.distance:.3g}"
        vote = (
            f"In the minority: {', '.join(self.minority)} (against {', '.join(self.majority)})"
            if self.minority
            else "Neither is in the minority: add an independent tool to decide"
        )
        return (
            f"{self.case}, H{self.dim}: {self.first} and {self.second} disagree. The bottleneck "
            f"distance is {distance}, and the worst bar is {self.bars[0]}. {vote}. "
            f"Diagnosis: {self.diagnosis}."
        )


@dataclass(frozen=True)
class Budget:
    """Limits on one backend in one case. At least one limit is set, and all must hold.

    Backends are spelled as the suite file spells them.
    """

    backend: str
    threads: int | None = None
    """The thread count that the limits apply to; None for the backend's fastest."""
    max_seconds: float | None = None
    max_added_bytes: int | None = None
    faster_than: str | None = None
    min_speedup: float = 1.0
    """How many times as fast as `faster_than` the backend must be."""
    max_instructions: int | None = None
    leaner_than: str | None = None
    memory_margin_bytes: int = 0
    memory_margin_share: float = 0.0
    """By how much the backend may exceed the added memory of `leaner_than`."""
    on_case: str | None = None
    """The case on which `faster_than` or `leaner_than` is measured; None for the same one."""


@dataclass(frozen=True)
class PublishedFigure:
    """Time and peak memory that someone else measured for a case, on another machine."""

    tool: str
    source: str
    """The publication and its machine, to be shown with the figure."""
    threads: int | None = None
    seconds: float | None = None
    peak_bytes: int | None = None


class Status(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out-of-memory"
    CRASHED = "crashed"


class Sample(Struct, frozen=True, kw_only=True):
    """One repeat: one call of one backend, in a process of its own."""

    repeat: int
    """From 0. The samples of one case with the same number were taken one after the other."""
    wall_s: float
    cpu_s: float
    peak_rss_bytes: int
    added_rss_bytes: int
    memory_method: str = ""
    diagrams: tuple[str, ...] = ()
    """For each dimension, the hash of the bars, which names their file."""
    bars: tuple[int, ...] = ()
    """For each dimension, the number of bars."""
    details: dict[str, float | str] = msgspec.field(default_factory=dict)
    node: str = ""
    other_load: float = 0.0
    """How many cores other programs kept busy while the worker lived, on average."""


class Instructions(Struct, frozen=True, kw_only=True):
    """How many instructions one call of `compute` ran, in all its threads and processes."""

    count: int
    valgrind: str
    """Its version. Two counts compare only when this and `code_path` are equal."""
    code_path: str
    """The processor as valgrind shows it to programs, which pick their kernels by it."""


class Row(Struct, frozen=True, kw_only=True):
    """One backend on one case with one thread count."""

    backend: str
    """The label of one of the run's `backends`."""
    threads: int
    status: Status = Status.OK
    reason: str = ""
    samples: tuple[Sample, ...] = ()
    """Not empty when the status is ok. A row that failed keeps the repeats before its failure."""
    verdict: Verdict = Verdict.UNVERIFIED
    agreed_dims: tuple[int, ...] = ()
    """The dimensions in which another family confirms every repeat. Version 1 did not keep them."""
    instructions: Instructions | None = None
    uncounted: str = ""
    """Why there is no count of instructions, although the run asked for one."""
    oversubscribed: bool = False
    """There were fewer cores than threads."""
    log: str = ""
    """The failed worker's output, relative to the run's folder."""
    lost: bool = False
    """Its cluster job ended early. That says nothing of the backend, and a resume tries again."""


class ProblemKey(Struct, frozen=True, kw_only=True):
    """The identity of a problem. Results are matched, and workers are told what to do, by this."""

    sha256: str
    """Of the checked arrays, so it depends neither on the file's format nor on the parameters."""
    kind: Kind
    threshold: float
    max_dim: int
    field: int = 2
    births_sha256: str = ""
    """Empty when the problem has no births."""

    def differences(self, earlier: "ProblemKey") -> Iterator[str]:
        """A phrase for each part that differs, as in "max_dim was 1 and is now 2"."""
        for name in ProblemKey.__struct_fields__:
            then, now = getattr(earlier, name), getattr(self, name)
            if then != now:
                if name.endswith("sha256"):
                    then, now = then[:16] or "none", now[:16] or "none"
                yield f"{_KEY_WORDS.get(name, name)} was {then} and is now {now}"


_KEY_WORDS = {
    "sha256": "the SHA-256 of its input",
    "kind": "the kind of input",
    "threshold": "the threshold",
    "field": "the field",
    "births_sha256": "the SHA-256 of its births",
}


class Input(ProblemKey, frozen=True, kw_only=True):
    """The problem that every backend got, and its size."""

    vertices: int
    edges: int
    """At or below the threshold."""
    coordinates: int | None = None
    """Of each point, when the kind is "points"."""

    @property
    def key(self) -> ProblemKey:
        return ProblemKey(**{name: getattr(self, name) for name in ProblemKey.__struct_fields__})


class CaseResult(Struct, frozen=True, kw_only=True):
    """All backends on one input."""

    name: str
    input: Input | None
    """None when the data could not be had. Every row is then skipped, with the reason."""
    rows: tuple[Row, ...] = ()
    """A partial run leaves out the rows that it has not begun."""
    disagreements: tuple[Disagreement, ...] = ()
    stand_in: bool = False
    model: bool = False
    scaling_family: str = msgspec.field(default="", name="family")
    """The cases of one scaling family differ in size alone."""
    witnesses: tuple[str, ...] = ()
    """The published diagrams that took part in the verdicts."""
    budgets: tuple[Budget, ...] = ()
    published: tuple[PublishedFigure, ...] = ()
    credit: str = ""
    notes: tuple[str, ...] = ()
    """What the reader of the file had to say."""
    timeout_s: float | None = None
    max_repeats: int | None = None
    """With `timeout_s`: where the suite gives them for this case, they replace the run's."""


class BackendInfo(Struct, frozen=True, kw_only=True):
    """What really ran under a label, as its worker reported it."""

    label: str
    """The spelling that `--backends` accepts."""
    name: str
    """What tables show: the backend's own name and its options, unique within the run."""
    version: str = "unknown"
    precision: str = "float64"
    family: str = ""
    uses_threads: bool = False
    field: int | None = None
    """From `[field=P]`, which overrides the field of every input."""
    python: str = ""
    """The version of the worker's interpreter."""
    file: str = ""
    """Where the code came from: the compiled engine, the tool, or the plugin's file."""
    sha256: str = ""
    """Of that file."""
    options_sha256: str = ""
    """Of its options, which for a program are the suite file's definition of it."""
    command: bool = False
    """A separate program, whose figures include its start and its reading of the input."""
    unavailable: str = ""
    """Why it cannot run here, and how to get it."""

    def field_on(self, given: ProblemKey) -> int:
        """The field over which it solves this problem."""
        return self.field or given.field


class Machine(Struct, frozen=True, kw_only=True):
    node: str
    cpu: str
    cores: int
    """Those that this process may use."""
    memory_bytes: int
    system: str
    python: str = ""


class Request(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The arguments of `doryben run` as they were given. A resume repeats those that it omits."""

    suite: str | None = None
    files: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()
    backends: str | None = None
    max_dim: int | None = None
    threshold: float | None = None
    field: int | None = None
    reading: dict[str, Any] | None = None
    """The options for reading `files`."""
    stand_ins: bool = True
    threads: tuple[int, ...] = ()
    repeat: int | None = None
    timeout_s: float | None = None
    memory_limit_bytes: int | None = None
    count_instructions: bool = False
    label: str | None = None
    executor: str | None = None
    partition: str | None = None
    account: str | None = None
    job_seconds: float | None = None
    parallel_jobs: int | None = None


class Settings(Struct, frozen=True, kw_only=True):
    """How the run was measured, defaults included."""

    threads: tuple[int, ...]
    repeat: int | None = None
    """None: up to `max_repeats`, until the row has used its time."""
    max_repeats: int = 5
    timeout_s: float = 600.0
    memory_limit_bytes: int | None = None
    """None: each cluster job has its own, from the size of its case."""
    count_instructions: bool = False
    executor: str = "local"


class Run(Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    doryben: str
    """The version of the harness."""
    suite: str
    description: str = ""
    label: str = ""
    """The user's name for the run, or else the git commit of the folder that it was made in."""
    started: str
    """ISO 8601, in UTC."""
    partial: bool = False
    """Some measurements are missing, and `--resume` would make them."""
    machine: Machine
    """Where the workers ran. On a cluster that is the first node; each sample names its own."""
    request: Request = Request()
    settings: Settings
    backends: tuple[BackendInfo, ...] = ()
    cases: tuple[CaseResult, ...] = ()

    @property
    def rows(self) -> list[Row]:
        return [row for case in self.cases for row in case.rows]

    def backend(self, label: str) -> BackendInfo:
        """What ran in the rows that carry this label."""
        return {backend.label: backend for backend in self.backends}[label]
