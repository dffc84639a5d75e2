"""From the arguments of a run to its backends, its settings, and its inputs on disk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from doryben import limits
from doryben.api import checked_threads
from doryben.backends.registry import DEFAULT_BACKENDS, BackendSpec, parse_backends
from doryben.catalogue.cases import Case, UserFile
from doryben.catalogue.loading import PublishedDiagrams, load_case
from doryben.catalogue.suites import DEFAULT_SUITE, Suite, load_suite, select_cases, suite_of_files
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.inputs import checked_field, checked_max_dim, checked_threshold
from doryben.measure.counting import find_valgrind
from doryben.measure.monitoring import default_memory_limit
from doryben.measure.worker.arrays import save_problem
from doryben.problem import Problem
from doryben.results.model import CaseResult, Input, Request, Settings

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
            count_instructions=request.count_instructions,
            executor=executor,
        )


def make_plan(request: Request) -> Plan:
    """Raises InputError for all that can be known to be wrong before any data is touched."""
    _check_flags(request)
    if request.count_instructions:
        find_valgrind()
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
    if request.timeout_s:
        case = replace(case, timeout_s=None)
    if request.repeat:
        case = replace(case, max_repeats=None)
    asked = case
    if request.max_dim is not None:
        asked = replace(asked, max_dim=checked_max_dim(request.max_dim))
    if request.threshold is not None:
        # Only the input can tell whether it has births, which allow a negative threshold.
        asked = replace(asked, threshold=checked_threshold(request.threshold, signed=True))
    if request.field is not None:
        asked = replace(asked, field=checked_field(request.field))
    # What others measured was the answer to another question.
    return case if asked == case else replace(asked, figures=())


@dataclass(frozen=True)
class StagedCase:
    """It holds no input, so the harness stays small however many cases wait."""

    case: Case
    outline: CaseResult
    """Without rows."""
    problem: Path
    published: tuple[PublishedDiagrams, ...]
    skipped: str
    """Why the outline has no input."""


def stage(
    case: Case, folder: Path, tell: Callable[[str], None], *, stand_ins: bool, dory_alone: bool
) -> StagedCase:
    """With `dory_alone`, a user's file that Dory would decline for its size is refused at once."""
    loaded = load_case(case, tell, stand_ins=stand_ins)
    if loaded.problem is not None:
        checked_threshold(case.threshold, signed=loaded.problem.births is not None)
    if loaded.notes:
        tell(f"{loaded.name}: {'; '.join(loaded.notes)}")
    if dory_alone and loaded.problem is not None and isinstance(case.source, UserFile):
        _refuse_unless_dory_fits(loaded.problem, case.source.path)
    outline = CaseResult(
        name=loaded.name,
        input=None if loaded.problem is None else _save(loaded.problem, folder),
        stand_in=loaded.stand_in,
        model=loaded.model,
        scaling_family=case.family or "",
        witnesses=tuple(published.tool for published in loaded.diagrams),
        budgets=case.budgets,
        published=loaded.figures,
        credit=loaded.credit,
        notes=loaded.notes,
        timeout_s=case.timeout_s,
        max_repeats=case.max_repeats,
    )
    return StagedCase(case, outline, folder, loaded.diagrams, loaded.skipped)


def _refuse_unless_dory_fits(problem: Problem, file: Path) -> None:
    try:
        limits.check_fits(problem)
    except MemoryError as error:
        raise InputError(f"{file}: {error}") from None


def _save(problem: Problem, folder: Path) -> Input:
    try:
        folder.mkdir(parents=True)
        key = save_problem(problem, folder, durable=True)
    except OSError as error:
        error.filename = error.filename or str(folder)
        raise
    return Input(
        **key,
        vertices=problem.vertices,
        edges=limits.count_edges(problem),
        coordinates=problem.data.shape[1] if problem.kind == "points" else None,
    )
