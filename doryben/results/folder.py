"""A run's folder, held by one writer at a time."""

import errno
import fcntl
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from doryben.errors import InputError
from doryben.results.model import Run
from doryben.results.store import DIAGRAMS, LOGS, REPORT, RESULTS, encode
from doryben.support import atomic

DEFAULT_PARENT = Path("reports/runs")

_LOCK = ".doryben-lock"
_SCRATCH = ".doryben-scratch"


@dataclass(frozen=True)
class RunFolder:
    """Every file of a run is written through this, under a name that no user's text chooses."""

    path: Path

    @property
    def diagrams(self) -> Path:
        return self.path / DIAGRAMS

    @property
    def scratch(self) -> Path:
        """Inputs and cluster jobs, while the run lasts."""
        return self.path / _SCRATCH

    @property
    def holds_run(self) -> bool:
        return (self.path / RESULTS).exists()

    def save(self, run: Run) -> None:
        with atomic.replacing(self.path / RESULTS) as stream:
            stream.write(encode(run))
        self.diagrams.mkdir(exist_ok=True)

    def save_report(self, markdown: str) -> None:
        atomic.write_text(self.path / REPORT, markdown)

    def save_log(self, text: str, *name_parts: str) -> str:
        """Returns the log's path within the folder."""
        (self.path / LOGS).mkdir(exist_ok=True)
        name = f"{LOGS}/{'-'.join(map(slug, name_parts))}.log"
        atomic.write_text(self.path / name, text)
        return name

    def keep_logs(self, names: Collection[str]) -> None:
        """Remove the others: those of lost jobs, whose rows a resume has measured since."""
        for file in (self.path / LOGS).glob("[0-9]*.log"):
            if f"{LOGS}/{file.name}" not in names:
                file.unlink()

    def tidy(self) -> None:
        """Remove the scratch files, and the half-written ones that a killed writer leaves."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        for folder in (self.path, self.diagrams, self.path / LOGS):
            for draft in folder.glob(f".{'[0-9a-f]' * 12}.tmp"):
                draft.unlink(missing_ok=True)


def slug(text: str) -> str:
    """A short, harmless part of a file's name."""
    return re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_-")[:40] or "_"


@contextmanager
def claim(out: Path | None, *, resume: bool, name: str) -> Iterator[RunFolder]:
    """Hold the folder `out`, or a new one. If no run comes of it, nothing is left behind."""
    created = [p for p in _lineage(out or DEFAULT_PARENT) if not p.exists()]
    if out is None:
        out = _new_folder(name)
        created.insert(0, out)
    folder = RunFolder(out.absolute())
    _check_usable(out, resume)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _locked(out):
            _check_usable(out, resume)  # another run may have finished in the meantime
            try:
                yield folder
            finally:
                folder.tidy()
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()


def _lineage(path: Path) -> list[Path]:
    return [path, *path.parents]


def _new_folder(name: str) -> Path:
    stem = f"{datetime.now():%Y-%m-%d-%H%M%S}-{slug(name)}"
    DEFAULT_PARENT.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        path = DEFAULT_PARENT / (stem if number == 1 else f"{stem}-{number}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


def _check_usable(out: Path, resume: bool) -> None:
    if not out.exists():
        if resume:
            raise InputError(f"there is no run {out} to resume: check --out, or drop --resume")
    elif not out.is_dir():
        raise InputError(f"{out} is a file, but --out names a folder")
    elif (out / RESULTS).exists():
        if not resume:
            raise InputError(
                f"{out} already holds a run: add --resume to go on with it, or choose another --out"
            )
    elif taken := [name for name in (REPORT, DIAGRAMS, LOGS) if (out / name).exists()]:
        raise InputError(f"{out} is not a run, but has its own {taken[0]}: choose another --out")


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """The system frees the lock when its holder dies, so a killed run blocks nobody."""
    file = out / _LOCK
    with file.open("a") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A holder that has just left has deleted the file, and a lock on it means nothing.
            held = os.path.samestat(file.stat(), os.fstat(stream.fileno()))
        except OSError as error:
            held = error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # no locks here
        if not held:
            raise InputError(
                f"another run is writing to {out}: wait for it, or choose another --out"
            )
        try:
            yield
        finally:
            file.unlink(missing_ok=True)
