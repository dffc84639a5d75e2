"""Whether the data of a suite or a data set is on this machine, in words. Nothing is downloaded."""

from pathlib import Path

from doryben.catalogue import storage
from doryben.catalogue.datasets import Dataset
from doryben.catalogue.suites import Suite


def dataset_status(dataset: Dataset) -> str:
    """Where it is, or how to get it."""
    if path := _place(dataset):
        return f"available: {path}"
    return f"missing: doryben fetch {dataset.name}"


def suite_status(suite: Suite) -> str:
    """Whether it needs published data, and how to get what is missing."""
    sources = (case.source for case in suite.cases)
    datasets = {source.name: source for source in sources if isinstance(source, Dataset)}
    if not datasets:
        return "generated"
    missing = [dataset for dataset in datasets.values() if not _place(dataset)]
    if not missing:
        return "available"
    # A bare `fetch` takes all the small ones; nobody should paste a 24 GB download unawares.
    wanted = "" if any(not d.large for d in missing) else "".join(f" {d.name}" for d in missing)
    return f"{len(missing)} of {len(datasets)} data sets missing: doryben fetch{wanted}"


def _place(dataset: Dataset) -> Path | None:
    return storage.find(dataset.file, tell=lambda _: None)
