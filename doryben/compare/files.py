"""Two diagram files as witnesses, with the dimensions that can be compared."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from doryben.compare.compare import Witness
from doryben.errors import InputError
from doryben.formats.diagram_files import DiagramFile


def as_witnesses(
    files: tuple[DiagramFile, DiagramFile],
    names: tuple[str, str],
    wanted: Collection[int],
    tell: Callable[[str], None],
) -> tuple[Witness, Witness]:
    """Both with the same dimensions. Whatever is left out or assumed is told."""
    first = _labelled(files[0], names[0], files[1], wanted)
    second = _labelled(files[1], names[1], first, wanted)
    held = first.diagrams.keys() | second.diagrams.keys()
    if not wanted and len(held) == 2 and _is_single(first) and _is_single(second):
        (own,), (other,) = first.diagrams, second.diagrams
        tell(f"note: comparing H{own} of {names[0]} with H{other} of {names[1]}")
        second, held = _filed_under(second, own), {own}

    if wanted and held and held.isdisjoint(wanted):
        raise InputError(f"neither file has a bar in H{min(wanted)}: nothing to compare")
    dims = set(wanted or held or [0])
    for file, name in zip((first, second), names, strict=True):
        for dim in sorted(dims - file.diagrams.keys()):
            if file.complete and wanted:
                raise InputError(f"{name} does not hold H{dim}: leave out --dim {dim}")
            if file.complete:
                tell(f"note: H{dim} is not compared, since {name} does not hold it")
                dims.remove(dim)
            elif dim in held:
                tell(f"note: {name} has no bar in H{dim}. If that was not computed, pass --dim.")
    if not dims:
        raise InputError(f"{names[0]} and {names[1]} have no dimension in common")
    return _witness(first, names[0], dims), _witness(second, names[1], dims)


def _labelled(
    file: DiagramFile, name: str, other: DiagramFile, wanted: Collection[int]
) -> DiagramFile:
    if file.labelled:
        return file
    dims = set(wanted or other.diagrams or file.diagrams)
    if len(dims) == 1:
        return _filed_under(file, *dims)
    if not any(map(len, file.diagrams.values())):
        return replace(file, diagrams={}, complete=False)
    raise InputError(f"{name} does not say which dimension it holds: pass one --dim, as in --dim 1")


def _is_single(file: DiagramFile) -> bool:
    return file.complete and len(file.diagrams) == 1


def _filed_under(file: DiagramFile, dim: int) -> DiagramFile:
    (bars,) = file.diagrams.values()
    return replace(file, diagrams={dim: bars})


def _witness(file: DiagramFile, name: str, dims: set[int]) -> Witness:
    diagrams = {dim: file.diagrams.get(dim, np.empty((0, 2))) for dim in dims}
    return Witness(name, diagrams, file.precision, finite_h0=file.finite_h0)
