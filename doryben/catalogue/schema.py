"""The keys of a suite file, format version 1: a dataclass for each kind of table."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta

from doryben.catalogue.tables import Table
from doryben.problem import MAX_DIM

VERSION = 1

Text = Annotated[str, Meta(min_length=1)]
Count = Annotated[int, Meta(ge=1, le=2**31 - 1)]


@dataclass(frozen=True)
class SuiteTable:
    version: int = VERSION
    description: str = ""
    cases_from: Text | tuple[Text, ...] = ()
    backends: Text | Annotated[tuple[Text, ...], Meta(min_length=1)] | None = None
    threads: Count | Annotated[tuple[Count, ...], Meta(min_length=1)] | None = None
    max_repeats: Count | None = None
    timeout: str | float | None = None
    figures_from: str = "as published, on another machine"
    case: tuple[Table, ...] = ()
    command: tuple[Table, ...] = ()
    budget: tuple[Table, ...] = ()


@dataclass(frozen=True)
class CaseTable:
    """A case with a `file` also takes each field of ReadOptions as a key."""

    name: Text | None = None
    dataset: Text | None = None
    file: Text | None = None
    generator: Text | None = None
    size: Count | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    parameters: Table = field(default_factory=dict)
    max_dim: Annotated[int, Meta(ge=0, le=MAX_DIM)] = 1
    threshold: Annotated[float, Meta(ge=0)] = math.inf
    family: Text | None = None
    figures: tuple[Table, ...] = ()


@dataclass(frozen=True)
class FigureTable:
    tool: Text
    threads: Count | None = None
    time: str | float | None = None
    memory: str | None = None


@dataclass(frozen=True)
class BudgetTable:
    backend: Text
    cases: Text | Annotated[tuple[Text, ...], Meta(min_length=1)] = "*"
    threads: Count | None = None
    max_time: str | float | None = None
    max_memory: str | None = None
    faster_than: Text | None = None
    min_speedup: Annotated[float, Meta(gt=0, le=1e9)] | None = None


@dataclass(frozen=True)
class CommandTable:
    name: Text
    arguments: Annotated[tuple[str, ...], Meta(min_length=1)]
    reads: Text | Annotated[dict[str, str], Meta(min_length=1)]
    writes: Text
    precision: Text
    version: Text = "unknown"
    float32: bool = False
    install: str = ""
