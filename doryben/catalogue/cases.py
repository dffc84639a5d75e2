"""A case: where its input comes from, and what to compute on it."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from doryben.catalogue.datasets import Dataset, find_dataset
from doryben.catalogue.generators import Generated
from doryben.catalogue.tables import Count, Text, Toml, check_keys, convert, keys_of, within
from doryben.errors import InputError, did_you_mean
from doryben.formats.options import ReadOptions, split_columns
from doryben.results.expectations import Budget, PublishedFigure
from doryben.support.units import parse_seconds, parse_size


@dataclass(frozen=True)
class CaseTable:
    """A case with a `file` also takes each field of ReadOptions as a key."""

    name: Text | None = None
    dataset: Text | None = None
    file: Text | None = None
    generator: Text | None = None
    size: Count | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    parameters: Toml = dataclasses.field(default_factory=dict)
    max_dim: Annotated[int, Meta(ge=0)] = 1
    threshold: Annotated[float, Meta(ge=0)] = math.inf
    family: Text | None = None
    figures: tuple[Toml, ...] = ()


@dataclass(frozen=True)
class FigureTable:
    tool: Text
    threads: Count | None = None
    time: str | float | None = None
    memory: str | None = None


@dataclass(frozen=True)
class UserFile:
    path: Path
    options: ReadOptions


@dataclass(frozen=True)
class Case:
    """`catalogue.loading.load_case` turns it into a problem."""

    name: str
    source: Dataset | UserFile | Generated
    max_dim: int = 1
    threshold: float = math.inf
    family: str | None = None
    """Cases of one family differ in size alone, and come smallest first."""
    budgets: tuple[Budget, ...] = ()
    figures: tuple[PublishedFigure, ...] = ()


def parse_case(table: Toml, folder: Path, figures_from: str) -> Case:
    """A `[[case]]` of a suite file that lies in `folder`."""
    reading_keys = keys_of(ReadOptions)
    check_keys(table, keys_of(CaseTable) + reading_keys)
    entry = convert({k: v for k, v in table.items() if k not in reading_keys}, CaseTable)
    _check_source_keys(table, reading_keys)
    source: Dataset | UserFile | Generated
    if entry.dataset is not None:
        source, name = find_dataset(entry.dataset), entry.dataset
    elif entry.file is not None:
        if "\0" in entry.file:
            raise InputError("the name of a file cannot hold a null character")
        options = _read_options({key: table[key] for key in reading_keys if key in table})
        source = UserFile(folder / Path(entry.file).expanduser(), options)
        name = source.path.stem
    elif entry.generator is not None and entry.size is not None:
        source = Generated(entry.generator, entry.size, entry.seed, entry.parameters)
        name = f"{entry.generator}-{entry.size}"
    else:
        raise InputError("a generator needs a size: the number of points or vertices")
    with within("figures"):
        figures = tuple(_figure(figure, figures_from) for figure in entry.figures)
    return Case(
        entry.name or name, source, entry.max_dim, entry.threshold, entry.family, (), figures
    )


def matching(cases: Sequence[Case], patterns: Iterable[str]) -> list[Case]:
    """The cases, in their order, that a name or a pattern such as `torus*` picks."""
    names = [case.name for case in cases]
    picked: set[str] = set()
    for pattern in patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise InputError(f"no case matches {pattern!r}. {did_you_mean(pattern, names)}")
        picked.update(found)
    return [case for case in cases if case.name in picked]


def _check_source_keys(table: Toml, reading_keys: list[str]) -> None:
    own_keys = {"dataset": [], "file": reading_keys, "generator": ["size", "seed", "parameters"]}
    given = [source for source in own_keys if source in table]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"give exactly one of dataset, file and generator; it has {found}")
    for source, keys in own_keys.items():
        for key in keys:
            if key in table and source not in table:
                raise InputError(f"{key} goes with a {source}, not with a {given[0]}: remove it")


def _read_options(table: Toml) -> ReadOptions:
    if isinstance(table.get("columns"), str):
        table = table | {"columns": split_columns(table["columns"])}
    return convert(table, ReadOptions)


def _figure(table: Toml, source: str) -> PublishedFigure:
    entry = convert(table, FigureTable)
    seconds = None if entry.time is None else parse_seconds(str(entry.time))
    peak_bytes = None if entry.memory is None else parse_size(entry.memory)
    return PublishedFigure(entry.tool, source, entry.threads, seconds, peak_bytes)
