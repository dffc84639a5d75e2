"""From the arguments of a run to its cases, backends and settings. No data is touched."""

from dataclasses import dataclass, replace

import msgspec

from doryben.api import checked_threads
from doryben.backends.registry import DEFAULT_BACKENDS, BackendSpec, parse_backends
from doryben.catalogue.cases import Case
from doryben.catalogue.suites import DEFAULT_SUITE, Suite, load_suite, select_cases, suite_of_files
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.inputs import checked_max_dim, checked_threshold
from doryben.measure.machine import default_memory_limit
from doryben.results.model import Request, Settings

DEFAULT_MOST_THREADS = 4


@dataclass(frozen=True)
class Plan:
    request: Request
    suite: Suite
    specs: tuple[BackendSpec, ...]

    def settings(self, cores: int, earlier: Settings | None) -> Settings:
        """With the defaults filled in. Those that depend on the moment stay as they were."""
        request, suite = self.request, self.suite
        threads = request.threads or suite.threads or {1, min(cores, DEFAULT_MOST_THREADS)}
        settings = Settings(threads=tuple(sorted(set(map(checked_threads, threads)))))
        executor = request.executor or settings.executor
        memory_limit = request.memory_limit_bytes
        if memory_limit is None and executor == "local":
            memory_limit = earlier.memory_limit_bytes if earlier else default_memory_limit()
        return msgspec.structs.replace(
            settings,
            repeat=request.repeat,
            max_repeats=suite.max_repeats or settings.max_repeats,
            timeout_s=request.timeout_s or suite.timeout_s or settings.timeout_s,
            memory_limit_bytes=memory_limit,
            executor=executor,
        )


def make_plan(request: Request) -> Plan:
    """Raises InputError for all that can be known to be wrong this early."""
    _check_flags(request)
    suite = _suite(request)
    if request.backends is None and suite.backends:
        specs = parse_backends(suite.backends, commands=suite.commands, folder=suite.folder)
    else:
        spelling = DEFAULT_BACKENDS if request.backends is None else request.backends
        specs = parse_backends(spelling, commands=suite.commands)
    return Plan(request, suite, tuple(specs))


def _check_flags(request: Request) -> None:
    if request.files and request.suite is not None:
        raise InputError("give files or --suite, not both: a suite's case can name a file")
    if request.reading and not request.files:
        key = next(iter(request.reading))
        raise InputError(
            f"--{key.replace('_', '-')} is for files on the command line; "
            f"in a suite, give the case the key {key}"
        )
    for_jobs = {
        "--partition": request.partition,
        "--account": request.account,
        "--time": request.job_seconds,
        "--parallel-jobs": request.parallel_jobs,
    }
    for flag, value in for_jobs.items():
        if value is not None and request.executor != "slurm":
            raise InputError(f"{flag} is for a cluster: add --executor slurm")


def _suite(request: Request) -> Suite:
    if request.files:
        suite = suite_of_files(request.files, msgspec.convert(request.reading or {}, ReadOptions))
    else:
        suite = load_suite(DEFAULT_SUITE if request.suite is None else request.suite)
    if request.cases:
        names = {case.name for case in suite.cases}
        lists = ([text] if text in names else text.split(",") for text in request.cases)
        patterns = (part if part in names else part.strip() for parts in lists for part in parts)
        suite = select_cases(suite, patterns)
    return replace(suite, cases=tuple(_overridden(case, request) for case in suite.cases))


def _overridden(case: Case, request: Request) -> Case:
    max_dim = case.max_dim if request.max_dim is None else checked_max_dim(request.max_dim)
    given = request.threshold
    threshold = case.threshold if given is None else checked_threshold(given)
    if (max_dim, threshold) == (case.max_dim, case.threshold):
        return case
    # What others measured was the answer to another question.
    return replace(case, max_dim=max_dim, threshold=threshold, figures=())
