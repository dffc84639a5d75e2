"""A stored run: what `results.json` holds.

A field that is added later needs a default, so that older runs still open. Any other change
needs a new `FORMAT_VERSION`.
"""

from enum import StrEnum
from typing import Any

from msgspec import Struct, field

from doryben.problem import Kind
from doryben.results.expectations import Budget, PublishedFigure
from doryben.results.verdict import Disagreement, Verdict

FORMAT_VERSION = 1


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
    details: dict[str, float | str] = field(default_factory=dict)
    node: str = ""
    other_load: float = 0.0
    """How many cores other programs kept busy while the worker lived, on average."""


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
    oversubscribed: bool = False
    """There were fewer cores than threads."""
    log: str = ""
    """The failed worker's output, relative to the run's folder."""
    lost: bool = False
    """Its cluster job ended early. That says nothing of the backend, and a resume tries again."""


class Input(Struct, frozen=True, kw_only=True):
    """The problem that every backend got."""

    sha256: str
    """Of the checked arrays, so it depends neither on the file's format nor on the parameters."""
    kind: Kind
    vertices: int
    edges: int
    """At or below the threshold."""
    threshold: float
    max_dim: int
    coordinates: int | None = None
    """Of each point, when the kind is "points"."""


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
    family: str = ""
    """The scaling family: its cases differ in size alone."""
    witnesses: tuple[str, ...] = ()
    """The published diagrams that took part in the verdicts."""
    budgets: tuple[Budget, ...] = ()
    published: tuple[PublishedFigure, ...] = ()
    credit: str = ""
    notes: tuple[str, ...] = ()
    """What the reader of the file had to say."""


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
    field: int = 2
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
    reading: dict[str, Any] | None = None
    """The options for reading `files`."""
    stand_ins: bool = True
    threads: tuple[int, ...] = ()
    repeat: int | None = None
    timeout_s: float | None = None
    memory_limit_bytes: int | None = None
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
    executor: str = "local"


class Run(Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    doryben: str
    """The version of the harness."""
    suite: str
    description: str = ""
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

    def backend(self, label: str) -> BackendInfo:
        """What ran in the rows that carry this label."""
        return {backend.label: backend for backend in self.backends}[label]
