"""The catalogue of published data: what `datasets/*.toml` holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import msgspec

from doryben.catalogue.generators import Generated
from doryben.catalogue.tables import read_toml, shipped
from doryben.errors import InputError, did_you_mean
from doryben.formats.options import ReadOptions


@dataclass(frozen=True)
class RemoteFile:
    name: str
    url: str
    size: int
    """In bytes; only roughly where the hash is not known."""
    sha256: str | None = None


@dataclass(frozen=True)
class PublishedFile:
    """One dimension of the diagrams that someone published for a data set."""

    tool: str
    dim: int
    threshold: float
    precision: str
    file: RemoteFile
    field: int = 2
    excluded: str | None = None
    """Why it is no witness, where it is known to answer another question."""


@dataclass(frozen=True)
class Dataset:
    name: str
    description: str
    licence: str
    credit: str
    file: RemoteFile
    read: ReadOptions = field(default_factory=ReadOptions)
    stand_in: Generated | None = None
    diagrams: tuple[PublishedFile, ...] = ()
    large: bool = False
    """Only `doryben fetch NAME` downloads it."""

    @property
    def witnesses(self) -> list[PublishedFile]:
        """The published diagrams that a right answer must agree with."""
        return [published for published in self.diagrams if published.excluded is None]


@cache
def all_datasets() -> dict[str, Dataset]:
    """Every data set by its name."""
    tables = [table for path in shipped("datasets") for table in read_toml(path)["dataset"]]
    return {dataset.name: dataset for dataset in msgspec.convert(tables, list[Dataset])}


def find_dataset(name: str) -> Dataset:
    """The data set of this name."""
    datasets = all_datasets()
    if name not in datasets:
        raise InputError(f"unknown data set {name!r}. {did_you_mean(name, datasets)}")
    return datasets[name]


def chosen_datasets(names: Sequence[str]) -> list[Dataset]:
    """The data sets of these names, or without any name all that are not large."""
    if names:
        return [find_dataset(name) for name in dict.fromkeys(names)]
    return [dataset for dataset in all_datasets().values() if not dataset.large]
