"""What a reader should know before believing a run's figures."""

from collections.abc import Iterator

from doryben.report.document import Paragraph
from doryben.report.names import OVER_CORES, BackendNames, case_name
from doryben.results.model import Run
from doryben.results.summary import Summary, summarise
from doryben.support.units import counted, format_percentage

WIDE_SPREAD = 0.10
# Jitter of a few milliseconds is no sign of a bad run, however short the case.
NEGLIGIBLE_SPREAD_S = 0.005
NEGLIGIBLE_LOAD = 0.5


def doubts(run: Run) -> list[Paragraph]:
    """A warning each for a partial run, other load, a wide spread and too many threads."""
    return [Paragraph(text, lead, alarming=True) for lead, text in _doubts(run)]


def _doubts(run: Run) -> Iterator[tuple[str, str]]:
    measured = [summary for summary in summarise(run) if summary.ok]
    cores = counted(run.machine.cores, "core")
    if run.partial:
        yield "This run is partial.", _missing(run)
    if loaded := [summary for summary in measured if _is_loaded(summary, run.machine.cores)]:
        load = max(summary.other_load for summary in loaded)
        yield (
            "Warning: other load makes these times doubtful.",
            f"Other programs kept up to {load:.1f} of {cores} busy during {len(loaded)} of "
            f"{counted(len(measured), 'measured row')}. Measure again on an idle machine.",
        )
    if scattered := [summary for summary in measured if _is_scattered(summary)]:
        worst = max(scattered, key=lambda summary: summary.spread)
        yield (
            "Warning: a wide spread makes some times doubtful.",
            f"It is over ±{format_percentage(WIDE_SPREAD)} in {len(scattered)} of "
            f"{counted(len(measured), 'measured row')}, and widest for "
            f"{BackendNames(run).with_threads(worst)} on {case_name(worst.case)} "
            f"(±{format_percentage(worst.spread)}). More repeats give a steadier median.",
        )
    if any(summary.row.oversubscribed for summary in measured):
        yield (
            f"{OVER_CORES} marks more threads than cores.",
            f"With {cores} available, such a row does not show what its threads can do.",
        )


def _missing(run: Run) -> str:
    waiting = [case_name(case) for case in run.cases if not case.rows]
    not_begun = f" Not begun: {', '.join(waiting)}." if waiting else ""
    return f"Some measurements are missing; doryben run with --resume makes them.{not_begun}"


def _is_loaded(summary: Summary, cores: int) -> bool:
    """Others took cores that the row needed, or so many that caches and clocks are shared."""
    harmless = min(cores / 4, cores - summary.row.threads)
    return summary.other_load > max(NEGLIGIBLE_LOAD, harmless)


def _is_scattered(summary: Summary) -> bool:
    return summary.spread > WIDE_SPREAD and summary.wall_spread_s > NEGLIGIBLE_SPREAD_S
