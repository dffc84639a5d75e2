"""The summary of a Hi-C analysis."""

from collections.abc import Iterator, Sequence

import numpy as np

from doryben.hic.curves import FEATURES, percentage_change
from doryben.hic.findings import Findings, Settings
from doryben.report.document import Column, Document, Paragraph, Section, Table
from doryben.support.units import format_percentage

_LARGE_DEPTH_RATIO = 1.2
_LENGTHS_SHOWN = 8


def summary(maps: Sequence[Findings], settings: Settings) -> Document:
    """The size and the bars of each map and, for two, their change at a few lengths."""
    region = f", region {settings.region}" if settings.region else ""
    asked = f"Threshold {settings.threshold:g}, weights {maps[0].weights!r}{region}."
    notes = [Paragraph(text, lead="Note:", alarming=True) for text in cautions(maps, settings)]
    sections = [Section("", [Paragraph(asked), *notes, _maps_table(maps)])]
    if len(maps) == 2:
        sections.append(Section("Change from control to treated", [_change_table(*maps)]))
    return Document("Loops and voids", sections)


def cautions(maps: Sequence[Findings], settings: Settings) -> Iterator[str]:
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
        elif each.longest_edge < settings.threshold / 10:
            yield (
                f"The longest edge of the {each.role} map is {each.longest_edge:.3g}, so its "
                "curves are flat for most of their range. The scale of lengths depends on the "
                "weights: try a smaller --threshold."
            )


def _maps_table(maps: Sequence[Findings]) -> Table:
    def figures(each: Findings) -> dict[str, str]:
        counts = {"Bins": each.bins, "Contacts (raw counts)": each.contacts, "Edges": each.edges}
        for dim, bars in enumerate(each.bars):
            counts[f"H{dim} bars ({FEATURES[dim]})"] = bars
            counts[f"H{dim} bars alive at the threshold"] = each.betti.values[dim][-1]
        return {"File": each.path.name} | {name: f"{n:,.0f}" for name, n in counts.items()}

    filled = [figures(each) for each in maps]
    columns = [Column(""), *(Column(each.role, numeric=True) for each in maps)]
    return Table(columns, [[name, *(cells[name] for cells in filled)] for name in filled[0]])


def _change_table(control: Findings, treated: Findings) -> Table:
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
