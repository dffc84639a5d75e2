"""From one or two contact maps to a folder of results."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from doryben.api import diagrams_of
from doryben.diagrams import Diagrams
from doryben.engine import Progress
from doryben.errors import InputError
from doryben.formats.contact_maps import Bins, read_bins, read_contact_map
from doryben.formats.diagram_files import ranked_cycles, write_csv
from doryben.hic import tracks
from doryben.hic.plots import betti_figure, change_figure, cycles_figure
from doryben.hic.summary import (
    ROLES,
    HicOptions,
    MapResult,
    betti_curves,
    feature,
    percentage_change,
    summary,
    swap_warning,
)
from doryben.inputs import Loaded
from doryben.problem import Problem
from doryben.report import PLOT_FORMATS, markdown
from doryben.report.diagram_plots import plot_barcode, plot_diagram
from doryben.report.style import save_figure
from doryben.support.outputs import OutputFolder, is_unlisted_plot, starts_with

Tell = Callable[[str], None]
Showing = Callable[[str], AbstractContextManager[Progress]]
"""Shows the progress of the step with this name."""

_TABLE_STARTS = (b"dim,birth,death\n", b"length,betti_0,", b"length,percent_change_1", b"#chrom")


def analyse(
    paths: Sequence[Path], out: Path, options: HicOptions, tell: Tell, showing: Showing
) -> str:
    """Write every result under `out`, and return the summary. One map is in memory at a time."""
    if not 0 < options.threshold < math.inf:
        raise InputError(f"the threshold is {options.threshold}, but must be finite and above 0")
    _check_maps(paths, options)
    folder = OutputFolder(out, "hic", _unlisted)
    folder.check(_outputs(len(paths), options.max_dim, options.plot_format, options.cycles))
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = list(map(str, paths))
    if warning := swap_warning(names):
        tell(f"warning: {warning}")
    with folder.renewed() as draft:
        maps = []
        for role, path, name in zip(ROLES, paths, names, strict=False):
            (draft / role).mkdir()
            result, bins, diagrams = _compute(role, path, name, draft, options, tell, showing)
            tell(f"{role}: writing {sum(result.bars):,} bars")
            _write_bars(result, diagrams, bins, draft / role, options)
            maps.append(result)
            del bins, diagrams
        save_figure(betti_figure(maps), draft / f"betti.{options.plot_format}")
        if len(maps) == 2:
            change = percentage_change(maps[0].betti, maps[1].betti)
            (draft / "change.csv").write_text(change.csv("percent_change"))
            save_figure(change_figure(change, maps), draft / f"change.{options.plot_format}")
        text = markdown.write(summary(maps, options))
        (draft / "summary.md").write_text(text, encoding="utf-8", errors="backslashreplace")
    return text


def _outputs(maps: int, max_dim: int, plot: str, cycles: int) -> Iterator[str]:
    yield from ("summary.md", f"betti.{plot}", *("change.csv", f"change.{plot}") * (maps - 1))
    own = ["diagrams.csv", "betti.csv", f"diagram.{plot}", f"barcode.{plot}"]
    for name in map(feature, range(1, max_dim + 1)):
        own += [f"{name}s.bedpe", *(f"{name}_bins.bed", f"{name}_contacts.bedpe") * bool(cycles)]
    own += [f"cycles.{plot}"] * bool(cycles)
    yield from (f"{role}/{name}" for role in ROLES[:maps] for name in own)


def _unlisted(out: Path) -> set[str]:
    """The results in a folder with no list of them, as doryben's first release left it."""
    if not starts_with(out / "summary.md", b"# Loops and voids\n\nThreshold "):
        return set()
    names = {name for plot in PLOT_FORMATS for name in _outputs(2, 2, plot, 1)}
    ours = (n for n in names if starts_with(out / n, *_TABLE_STARTS) or is_unlisted_plot(out / n))
    return {"summary.md", *ours}


def _check_maps(paths: Sequence[Path], options: HicOptions) -> None:
    """Refuse at once what would otherwise fail after the control's minutes of work."""
    first, *others = (
        read_bins(
            path, resolution=options.resolution, weights=options.weights, region=options.region
        )
        for path in paths
    )
    for other in others:
        if len(first) != len(other):
            difference = f"{len(first):,} against {len(other):,}"
        elif (index := first.first_difference(other)) is not None:
            difference = f"{first.label(index)} against {other.label(index)}"
        else:
            continue
        raise InputError(
            f"{paths[0]} and {paths[1]} have different bins: {difference}. Give maps of one "
            "assembly at one --resolution, or a --region that both have."
        )


def _compute(
    role: str, path: Path, name: str, draft: Path, options: HicOptions, tell: Tell, showing: Showing
) -> tuple[MapResult, Bins, Diagrams]:
    """All that needs the edges, which are then freed before the bars are written."""
    tell(f"{role}: reading {path}")
    contact_map = read_contact_map(
        path,
        threshold=options.threshold,
        resolution=options.resolution,
        weights=options.weights,
        region=options.region,
    )
    for note in contact_map.notes:
        tell(f"{role}: {note}")
    loaded = Loaded(Problem("sparse", contact_map.edges, options.threshold, options.max_dim))
    with showing(f"{role}: computing") as progress:
        diagrams = diagrams_of(
            loaded,
            threads=options.threads,
            simplices=True,
            cycles=options.cycles,
            progress=progress,
        )
    diagrams.death_edges = None
    result = MapResult(
        role,
        name,
        bins=len(contact_map.bins),
        masked=contact_map.masked,
        edges=contact_map.edges.nnz,
        shortest_length=contact_map.shortest,
        longest_edge=contact_map.edges.data.max(initial=0),
        contacts=contact_map.contacts,
        weights=contact_map.weights,
        bars=tuple(map(len, diagrams)),
        betti=betti_curves(diagrams, options.threshold, options.steps),
    )
    if options.cycles:
        figure = cycles_figure(diagrams, contact_map, result.title)
        save_figure(figure, draft / role / f"cycles.{options.plot_format}")
    return result, contact_map.bins, diagrams


def _write_bars(
    result: MapResult, diagrams: Diagrams, bins: Bins, folder: Path, options: HicOptions
) -> None:
    assert diagrams.birth_edges is not None
    threshold = options.threshold
    (folder / "betti.csv").write_text(result.betti.csv("betti"))
    with (folder / "diagrams.csv").open("w", encoding="utf-8", newline="") as stream:
        write_csv(diagrams, stream)
    for dim in range(1, len(diagrams)):
        bars, edges, name = diagrams[dim], diagrams.birth_edges[dim], feature(dim)
        with (folder / f"{name}s.bedpe").open("wb") as stream:
            tracks.write_bedpe(stream, bars, edges, bins, name=name, threshold=threshold)
        if diagrams.cycles is not None:
            cycles = ranked_cycles(bars, diagrams.cycles[dim])
            on_bins, on_contacts = tracks.cycle_tracks(cycles, bins, name, threshold)
            (folder / f"{name}_bins.bed").write_bytes(on_bins)
            (folder / f"{name}_contacts.bedpe").write_bytes(on_contacts)
    # The bars of the masked bins never die, so they come last.
    shown = [diagrams[0][: len(diagrams[0]) - result.masked], *diagrams[1:]]
    title = result.title + (f" (masked bins left out: {result.masked:,})" * bool(result.masked))
    for kind, plot in ("diagram", plot_diagram), ("barcode", plot_barcode):
        plot(shown, folder / f"{kind}.{options.plot_format}", title=title, threshold=threshold)
