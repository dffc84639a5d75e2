"""Loading a case once, and leaving its problem on disk for the workers."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from doryben import limits
from doryben.catalogue.cases import Case, UserFile
from doryben.catalogue.loading import LoadedCase, PublishedDiagrams, load_case
from doryben.errors import InputError
from doryben.measure.worker.arrays import arrays_of, save_problem
from doryben.problem import Problem
from doryben.results.model import CaseResult, Input

_HASHED_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class StagedCase:
    """It holds no input, so the harness stays small however many cases wait."""

    outline: CaseResult
    """Without rows."""
    problem: Path
    published: tuple[PublishedDiagrams, ...]
    skipped: str
    """Why the outline has no input."""


def stage(
    case: Case, folder: Path, tell: Callable[[str], None], *, stand_ins: bool, must_fit: bool
) -> StagedCase:
    """With `must_fit`, a case too large for this machine is skipped, and a user's file refused."""
    loaded = load_case(case, tell, stand_ins=stand_ins)
    if loaded.notes:
        tell(f"{loaded.name}: {'; '.join(loaded.notes)}")
    if must_fit:
        loaded = _if_it_fits(case, loaded)
    if loaded.problem is not None:
        _save(loaded.problem, folder)
    outline = CaseResult(
        name=loaded.name,
        input=None if loaded.problem is None else describe_input(loaded.problem),
        stand_in=loaded.stand_in,
        model=loaded.model,
        family=case.family or "",
        witnesses=tuple(published.tool for published in loaded.diagrams),
        budgets=case.budgets,
        published=loaded.figures,
        credit=loaded.credit,
        notes=loaded.notes,
    )
    return StagedCase(outline, folder, loaded.diagrams, loaded.skipped)


def describe_input(problem: Problem) -> Input:
    return Input(
        sha256=_content_hash(problem),
        kind=problem.kind,
        vertices=problem.vertices,
        edges=limits.count_edges(problem),
        threshold=problem.threshold,
        max_dim=problem.max_dim,
        coordinates=problem.data.shape[1] if problem.kind == "points" else None,
    )


def _if_it_fits(case: Case, loaded: LoadedCase) -> LoadedCase:
    try:
        if loaded.problem is not None:
            limits.check_fits(loaded.problem)
    except MemoryError as error:
        if isinstance(case.source, UserFile):
            raise InputError(f"{case.source.path}: {error}") from None
        return replace(loaded, problem=None, skipped=str(error), diagrams=())
    return loaded


def _save(problem: Problem, folder: Path) -> None:
    try:
        folder.mkdir(parents=True)
        save_problem(problem, folder, durable=True)
    except OSError as error:
        error.filename = error.filename or str(folder)
        raise


def _content_hash(problem: Problem) -> str:
    """Stored runs are matched by this, so it must never change, nor depend on the platform."""
    rows, columns = problem.data.shape
    digest = hashlib.sha256(f"{problem.kind} {rows} {columns}\n".encode())
    for array in arrays_of(problem).values():
        values = array.reshape(-1)
        dtype = "<f8" if values.dtype.kind == "f" else "<i8"
        for start in range(0, len(values), _HASHED_AT_ONCE):
            digest.update(np.ascontiguousarray(values[start : start + _HASHED_AT_ONCE], dtype).data)
    return digest.hexdigest()
