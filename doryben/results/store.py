"""Opening a run's folder, and the one encoding of `results.json`."""

import codecs
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from doryben import __version__
from doryben.diagrams import Diagram, Diagrams
from doryben.errors import InputError
from doryben.results.model import FORMAT_VERSION, Row, Run, Sample

RESULTS = "results.json"
REPORT = "report.md"
DIAGRAMS = "diagrams"
LOGS = "logs"


@dataclass(frozen=True)
class StoredRun:
    """A run, and the folder that holds its diagrams."""

    folder: Path
    run: Run

    def diagrams(self, row: Row, repeat: int = 0) -> Diagrams:
        """The diagrams of one of a row's samples: read-only arrays, mapped from their files."""
        return load_diagrams(self.folder, row.samples[repeat])


def open_run(path: Path) -> StoredRun:
    """Open a run by its folder, or by the `results.json` in it."""
    file = path if path.is_file() else path / RESULTS
    if not file.is_file():
        problem = f"has no {RESULTS}" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}: give the folder that `doryben run` wrote")
    return StoredRun(file.parent, _decode_run(file))


def load_diagrams(folder: Path, sample: Sample) -> Diagrams:
    """The diagrams of a sample of the run in this folder."""
    return Diagrams(load_diagram(folder, digest) for digest in sample.diagrams)


def diagram_path(folder: Path, digest: str) -> Path:
    """Bars are stored under their hash, so equal diagrams share one file."""
    if not (digest.isascii() and digest.isalnum()):
        raise InputError(f"{folder / RESULTS} is damaged: {digest!r} is not a diagram's hash")
    return folder / DIAGRAMS / f"{digest}.npy"


def encode(value: object) -> bytes:
    """A run, or a part of one, as indented JSON. JSON has no infinity, so that becomes "inf"."""
    plain = _spell_out(msgspec.to_builtins(value))
    return msgspec.json.format(msgspec.json.encode(plain), indent=1) + b"\n"


def _spell_out(value: Any) -> Any:
    if isinstance(value, dict):
        return {_spell_out(key): _spell_out(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_out(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str) and not value.isascii():
        # A file name that is not UTF-8 arrives with lone surrogates, which JSON cannot hold.
        return value.encode(errors="backslashreplace").decode()
    return value


class _Header(msgspec.Struct):
    format_version: int


def _decode_run(file: Path) -> Run:
    content = file.read_bytes().removeprefix(codecs.BOM_UTF8)  # which an editor may have added
    try:
        version = msgspec.json.decode(content, type=_Header).format_version
        if version > FORMAT_VERSION:
            raise InputError(
                f"{file} has format version {version}, but doryben {__version__} reads versions "
                f"up to {FORMAT_VERSION}: it needs a newer doryben"
            )
        # Not strict, so that "inf" reads as a number.
        run = msgspec.json.decode(content, type=Run, strict=False)
        _check(run)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is damaged, or not a run of doryben: {error}. "
            "Restore it from a copy, or measure again into another folder."
        ) from error
    return run


def _check(run: Run) -> None:
    """What readers of a run rely on, beyond its types."""
    labels = {backend.label for backend in run.backends}
    for case in run.cases:
        for row in case.rows:
            place = f"the row of {row.backend!r} on {case.name!r}"
            if row.backend not in labels:
                raise msgspec.ValidationError(f"{place} names no backend of the run")
            if row.status == "ok" and not (row.samples and case.input):
                raise msgspec.ValidationError(f"{place} is ok but has no sample or no input")
            for sample in row.samples:
                figures = sample.wall_s, sample.cpu_s, sample.peak_rss_bytes, sample.added_rss_bytes
                if not all(0 <= figure < math.inf for figure in figures):
                    raise msgspec.ValidationError(f"{place} has an impossible time or memory")


def load_diagram(folder: Path, digest: str) -> Diagram:
    """A read-only array, mapped from its file."""
    file = diagram_path(folder, digest)
    try:
        bars: Diagram = np.asarray(np.load(file, mmap_mode="r", allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{file} is missing or damaged: copy the run's whole folder") from error
    if bars.dtype != np.float64 or bars.shape[1:] != (2,):
        raise InputError(f"{file} is damaged: it does not hold births and deaths")
    return bars
