"""What is kept of each map once its bars are written: its Betti curves, and the summary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from doryben.array_types import Floats
from doryben.diagrams import Diagram
from doryben.report.document import Column, Document, Paragraph, Section, Table
from doryben.support.units import format_percentage

FEATURES = ("components", "loops", "voids")
"""What a bar of each dimension is."""
ROLES = ("control", "treated")
_LARGE_DEPTH_RATIO = 1.2
_LENGTHS_SHOWN = 8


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


@dataclass(frozen=True)
class MapResult:
    role: str
    path: Path
    bins: int
    edges: int
    longest_edge: float
    contacts: float
    weights: str
    bars: tuple[int, ...]
    """For each dimension, how many there are."""
    betti: Curves


def summary(maps: Sequence[MapResult], options: HicOptions) -> Document:
    """The size and the bars of each map and, for two, their change at a few lengths."""
    region = f", region {options.region}" if options.region else ""
    asked = f"Threshold {options.threshold:g}, weights {maps[0].weights!r}{region}."
    notes = [Paragraph(text, lead="Note:", alarming=True) for text in cautions(maps, options)]
    sections = [Section("", [Paragraph(asked), *notes, _maps_table(maps)])]
    if len(maps) == 2:
        sections.append(Section("Change from control to treated", [_change_table(*maps)]))
    return Document("Loops and voids", sections)


def cautions(maps: Sequence[MapResult], options: HicOptions) -> Iterator[str]:
    """What could mislead a reader of the curves."""
    shallow, deep = (pick(maps, key=lambda each: each.contacts) for pick in (min, max))
    if shallow.contacts and deep.contacts >= _LARGE_DEPTH_RATIO * shallow.contacts:
        yield (
            f"The {deep.role} map has {deep.contacts / shallow.contacts:.2f} times the contacts of "
            f"the {shallow.role} map. A difference in sequencing depth alone changes the curves: "
            "bring both to one depth with cooltools random-sample, and balance them again."
        )
    for each in maps:
        if not each.edges:
            yield (
                f"The {each.role} map has no edge up to the threshold, so it has no loops. "
                "Try a larger --threshold."
            )
        elif each.longest_edge < options.threshold / 10:
            yield (
                f"The longest edge of the {each.role} map is {each.longest_edge:.3g}, so its "
                "curves are flat for most of their range. The scale of lengths depends on the "
                "weights: try a smaller --threshold."
            )


def _maps_table(maps: Sequence[MapResult]) -> Table:
    def figures(each: MapResult) -> dict[str, str]:
        counts = {"Bins": each.bins, "Contacts (raw counts)": each.contacts, "Edges": each.edges}
        for dim, bars in enumerate(each.bars):
            counts[f"H{dim} bars ({FEATURES[dim]})"] = bars
            counts[f"H{dim} bars alive at the threshold"] = each.betti.values[dim][-1]
        return {"File": each.path.name} | {name: f"{n:,.0f}" for name, n in counts.items()}

    filled = [figures(each) for each in maps]
    columns = [Column(""), *(Column(each.role, numeric=True) for each in maps)]
    return Table(columns, [[name, *(cells[name] for cells in filled)] for name in filled[0]])


def _change_table(control: MapResult, treated: MapResult) -> Table:
    change = percentage_change(control.betti, treated.betti)
    columns = [Column("Length", numeric=True)] + [
        Column(title, numeric=True, group=FEATURES[dim].capitalize())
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
