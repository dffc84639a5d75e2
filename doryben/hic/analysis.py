"""From one or two contact maps to a folder of results."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from doryben import engine
from doryben.diagrams import Diagrams
from doryben.errors import InputError
from doryben.formats.contact_maps import Bins, read_bins, read_contact_map
from doryben.formats.diagram_files import write_csv
from doryben.hic.bedpe import write_bedpe
from doryben.hic.plots import betti_figure, change_figure
from doryben.hic.summary import (
    FEATURES,
    ROLES,
    HicOptions,
    MapResult,
    betti_curves,
    percentage_change,
    summary,
)
from doryben.limits import check_fits
from doryben.problem import Problem
from doryben.report import PLOT_FORMATS, markdown
from doryben.report.diagram_plots import plot_barcode, plot_diagram
from doryben.report.style import save_figure

Tell = Callable[[str], None]

_TABLES = ("diagrams.csv", "betti.csv", "loops.bedpe", "voids.bedpe")
_OUTPUTS = (
    *(f"{role}/{table}" for role in ROLES for table in _TABLES),
    *(
        f"{plot}.{suffix}"
        for plot in (
            "betti",
            "change",
            *(f"{r}/{p}" for r in ROLES for p in ("diagram", "barcode")),
        )
        for suffix in PLOT_FORMATS
    ),
    "change.csv",
    "summary.md",
)


def analyse(paths: Sequence[Path], out: Path, options: HicOptions, tell: Tell) -> str:
    """Write every result under `out`, and return the summary. One map is in memory at a time."""
    if not 0 < options.threshold < math.inf:
        raise InputError(f"the threshold is {options.threshold}, but must be finite and above 0")
    _check_maps(paths, options)
    with _draft_of(out) as draft:
        maps = [
            _analyse_map(role, path, draft / role, options, tell)
            for role, path in zip(ROLES, paths, strict=False)
        ]
        _write_curves(maps, draft, options.plot_format)
        text = markdown.write(summary(maps, options))
        (draft / "summary.md").write_text(text, encoding="utf-8", errors="backslashreplace")
    return text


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


@contextmanager
def _draft_of(out: Path) -> Iterator[Path]:
    """A folder whose files replace all earlier results in `out`, once the last is written."""
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".draft-", dir=out) as name:
        yield Path(name)
        for output in _OUTPUTS:
            if (written := Path(name, output)).exists():
                (out / output).parent.mkdir(exist_ok=True)
                written.replace(out / output)
            else:
                (out / output).unlink(missing_ok=True)


def _analyse_map(role: str, path: Path, folder: Path, options: HicOptions, tell: Tell) -> MapResult:
    tell(f"{role}: reading {path}")
    result, bins, diagrams = _compute(role, path, options, tell)
    tell(f"{role}: writing {sum(result.bars):,} bars")
    folder.mkdir()
    _write_bars(diagrams, bins, folder, options.threshold)
    (folder / "betti.csv").write_text(result.betti.csv("betti"))
    for name, plot in ("diagram", plot_diagram), ("barcode", plot_barcode):
        file = folder / f"{name}.{options.plot_format}"
        plot(diagrams, file, title=f"{role}: {path.name}", threshold=options.threshold)
    return result


def _compute(
    role: str, path: Path, options: HicOptions, tell: Tell
) -> tuple[MapResult, Bins, Diagrams]:
    """A function of its own, so that the edges are freed before the bars are written."""
    contact_map = read_contact_map(
        path,
        threshold=options.threshold,
        resolution=options.resolution,
        weights=options.weights,
        region=options.region,
    )
    for note in contact_map.notes:
        tell(f"{role}: {note}")
    problem = Problem("sparse", contact_map.edges, options.threshold, options.max_dim)
    check_fits(problem)
    diagrams = engine.solve(problem, threads=options.threads, simplices=True).diagrams
    diagrams.death_edges = None
    result = MapResult(
        role,
        path,
        bins=len(contact_map.bins),
        edges=contact_map.edges.nnz,
        longest_edge=contact_map.edges.data.max(initial=0),
        contacts=contact_map.contacts,
        weights=contact_map.weights,
        bars=tuple(map(len, diagrams)),
        betti=betti_curves(diagrams, options.threshold, options.steps),
    )
    return result, contact_map.bins, diagrams


def _write_bars(diagrams: Diagrams, bins: Bins, folder: Path, threshold: float) -> None:
    assert diagrams.birth_edges is not None
    with (folder / "diagrams.csv").open("w", encoding="utf-8", newline="") as stream:
        write_csv(Diagrams(diagrams), stream)
    for dim in range(1, len(diagrams)):
        bars, edges, name = diagrams[dim], diagrams.birth_edges[dim], FEATURES[dim]
        with (folder / f"{name}.bedpe").open("wb") as stream:
            write_bedpe(stream, bars, edges, bins, name=name[:-1], threshold=threshold)


def _write_curves(maps: Sequence[MapResult], folder: Path, suffix: str) -> None:
    save_figure(betti_figure({each.role: each.betti for each in maps}), folder / f"betti.{suffix}")
    if len(maps) == 2:
        change = percentage_change(maps[0].betti, maps[1].betti)
        (folder / "change.csv").write_text(change.csv("percent_change"))
        save_figure(change_figure(change), folder / f"change.{suffix}")
