"""What is kept of each map once its bars are written: its Betti curves, and the summary."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from doryben.array_types import Floats
from doryben.diagrams import Diagram
from doryben.formats.contact_maps.filtration import ALL_MASKED
from doryben.report.document import Column, Document, Paragraph, Section, Table
from doryben.support.units import format_percentage

ROLES = ("control", "treated")
_LARGE_DEPTH_RATIO = 1.2
_LENGTHS_SHOWN = 8
_WORD = re.compile(r"(?<![\d.])0 ?h|[a-z]+")
_NEGATED = re.compile(r"\b(no|non|not|un|minus|without)[- ]?(aux(in)?|iaa|dtag|treat(ed|ment)?)")
_CONTROL = re.compile(r"control|ctr?l|wt|wild(type)?|dmso|mock|vehicle|baseline|before|0 ?h")
_TREATED = re.compile(r"treat(ed|ment)|aux(in)?|iaa|dtag|degron|depleted|k[od]|knock.*|mut(ant)?")


@dataclass(frozen=True, eq=False)
class Curves:
    """`values[dim][k]` is the figure for that dimension at `lengths[k]`."""

    lengths: Floats
    values: dict[int, Floats]

    def csv(self, prefix: str) -> str:
        """A column for each dimension. An undefined value is an empty cell."""
        header = ["length", *(f"{prefix}_{dim}" for dim in self.values)]
        rows = (
            ["" if np.isnan(value) else repr(float(value)).removesuffix(".0") for value in row]
            for row in zip(self.lengths, *self.values.values(), strict=True)
        )
        return "".join(",".join(cells) + "\n" for cells in (header, *rows))


def feature(dim: int) -> str:
    """What a bar of this dimension is."""
    return ("component", "loop", "void")[dim] if dim < 3 else f"h{dim}_void"


def betti_curves(diagrams: Sequence[Diagram], threshold: float, steps: int) -> Curves:
    """How many bars have `birth <= length < death`, at even steps from 0 to the threshold."""
    lengths = np.linspace(0, threshold, steps + 1)

    def reached(ends: Floats) -> Floats:
        return np.searchsorted(np.sort(ends), lengths, side="right").astype(np.float64)

    alive = {dim: reached(bars[:, 0]) - reached(bars[:, 1]) for dim, bars in enumerate(diagrams)}
    return Curves(lengths, alive)


def percentage_change(control: Curves, treated: Curves) -> Curves:
    """`100 * (treated - control) / control` above dimension 0; NaN where the control is 0."""
    change = {
        dim: 100 * (treated.values[dim] - before) / np.where(before > 0, before, np.nan)
        for dim, before in control.values.items()
        if dim > 0
    }
    return Curves(control.lengths, change)


@dataclass(frozen=True)
class HicOptions:
    threshold: float
    max_dim: int
    steps: int
    """Of the Betti curves."""
    threads: int
    plot_format: str
    resolution: int | None
    weights: str | None
    region: str | None
    cycles: int = 0
    """For how many of the most persistent loops, and voids, the bins are written."""


@dataclass(frozen=True)
class MapResult:
    role: str
    name: str
    """Of its file."""
    bins: int
    masked: int
    edges: int
    shortest_length: float
    """Between any two bins, whatever the threshold."""
    longest_edge: float
    contacts: float
    weights: str
    bars: tuple[int, ...]
    """For each dimension, how many there are."""
    betti: Curves

    @property
    def title(self) -> str:
        """For plots."""
        return f"{self.role}: {self.name}"


def summary(maps: Sequence[MapResult], options: HicOptions) -> Document:
    """The size and the bars of each map and, for two, their change at a few lengths."""
    region = f", region {options.region}" if options.region else ""
    asked = f"Threshold {options.threshold:g}, weights {maps[0].weights!r}{region}."
    notes = [Paragraph(text, lead="Note:", alarming=True) for text in _cautions(maps, options)]
    sections = [Section("", [Paragraph(asked), *notes, _maps_table(maps)])]
    if len(maps) == 2:
        sections.append(Section("Change from control to treated", [_change_table(*maps)]))
    return Document("Loops and voids", sections)


def swap_warning(names: Sequence[str]) -> str | None:
    """For two files whose names suggest that the treated map came first, as a glob may put it."""
    if len(names) != 2:
        return None
    first, second = (set(_WORD.findall(_NEGATED.sub("control", _spaced(n)))) for n in names)

    def lean(words: set[str]) -> int:
        return 1 if any(map(_CONTROL.fullmatch, words)) else -any(map(_TREATED.fullmatch, words))

    if lean(first - second) >= lean(second - first):
        return None
    return (
        f"The names suggest that the maps are swapped: {names[0]} is taken as the control, and "
        f"{names[1]} as the treated map. If that is wrong, every change has the wrong sign: "
        "name the control first."
    )


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()


def _cautions(maps: Sequence[MapResult], options: HicOptions) -> Iterator[str]:
    """What could mislead a reader of the curves."""
    if warning := swap_warning([each.name for each in maps]):
        yield warning
    shallow, deep = (pick(maps, key=lambda each: each.contacts) for pick in (min, max))
    if shallow.contacts and deep.contacts >= _LARGE_DEPTH_RATIO * shallow.contacts:
        yield (
            f"The {deep.role} map has {deep.contacts / shallow.contacts:.2f} times the contacts of "
            f"the {shallow.role} map. A difference in sequencing depth alone changes the curves: "
            "bring both to one depth with cooltools random-sample, and balance them again."
        )
    for each in maps:
        if each.masked == each.bins:
            yield f"Every bin of the {each.role} map is masked: {ALL_MASKED}."
        elif each.shortest_length == math.inf:
            yield (
                f"The {each.role} map has no contact between two bins that have weights, so it "
                "has no loops at any threshold."
            )
        elif not each.edges:
            yield (
                f"The {each.role} map has no edge up to the threshold, so it has no loops. Its "
                f"shortest edge is {each.shortest_length:.3g}: try a larger --threshold."
            )
        elif each.longest_edge < options.threshold / 10:
            yield (
                f"The longest edge of the {each.role} map is {each.longest_edge:.3g}, so its "
                "curves are flat for most of their range. The scale of lengths depends on the "
                "weights: try a smaller --threshold."
            )


def _maps_table(maps: Sequence[MapResult]) -> Table:
    def figures(each: MapResult) -> dict[str, str]:
        counts = {
            "Bins": each.bins,
            "Masked bins": each.masked,
            "Contacts (raw counts)": each.contacts,
            "Edges": each.edges,
        }
        for dim, bars in enumerate(each.bars):
            counts[f"H{dim} bars ({feature(dim)}s)"] = bars
            counts[f"H{dim} bars alive at the threshold"] = each.betti.values[dim][-1]
        return {"File": each.name} | {name: f"{n:,.0f}" for name, n in counts.items()}

    filled = [figures(each) for each in maps]
    columns = [Column(""), *(Column(each.role, numeric=True) for each in maps)]
    rows = [[name, *(cells[name] for cells in filled)] for name in filled[0]]
    masked = (
        "A masked bin has no weight and so no edges. It counts as an H0 bar that never dies here "
        "and in the CSV files, and is left out of the plots."
    )
    return Table(columns, rows, masked if any(each.masked for each in maps) else "")


def _change_table(control: MapResult, treated: MapResult) -> Table:
    change = percentage_change(control.betti, treated.betti)
    columns = [Column("Length", numeric=True)] + [
        Column(title, numeric=True, group=f"{feature(dim)}s".capitalize())
        for dim in change.values
        for title in (control.role, treated.role, "change")
    ]

    def row(step: int) -> Iterator[str]:
        yield f"{change.lengths[step]:g}"
        for dim, percent in change.values.items():
            yield from (f"{each.betti.values[dim][step]:,.0f}" for each in (control, treated))
            share = percent[step] / 100
            yield "undefined" if np.isnan(share) else format_percentage(share, signed=True)

    steps = np.unique(np.linspace(0, len(change.lengths) - 1, _LENGTHS_SHOWN + 1).astype(int))[1:]
    caption = "The bars alive at each length. Where the control has none, the change is undefined."
    return Table(columns, [list(row(step)) for step in steps], caption)
