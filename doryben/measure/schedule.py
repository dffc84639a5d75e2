"""Which rows are measured next, and in what order. Pure functions of the samples so far."""

from collections.abc import Sequence

from doryben.results.model import BackendInfo, CaseResult, Row, Settings, Status

ROW_SECONDS = 10.0


def thread_counts(backend: BackendInfo, settings: Settings) -> tuple[int, ...]:
    return settings.threads if backend.uses_threads else (1,)


def most_repeats(settings: Settings) -> int:
    return settings.repeat or settings.max_repeats


def wants_more(row: Row, settings: Settings) -> bool:
    """Whether the row gets another repeat. Its first failure ends it."""
    if row.status is not Status.OK or len(row.samples) >= most_repeats(settings):
        return False
    return settings.repeat is not None or sum(s.wall_s for s in row.samples) < ROW_SECONDS


def next_round(rows: Sequence[Row], settings: Settings) -> list[int]:
    """The positions of the rows that run next, once each; none when the case is done.

    Each round starts one row later than the one before, so that drift hits all rows alike. A
    round that was cut short goes on where it stopped.
    """
    waiting = {i for i, row in enumerate(rows) if wants_more(row, settings)}
    if not waiting:
        return []
    number = min(len(rows[i].samples) for i in waiting)
    members = [i for i, row in enumerate(rows) if i in waiting or len(row.samples) > number]
    shift = number % len(members)
    return [i for i in members[shift:] + members[:shift] if len(rows[i].samples) == number]


def outgrown(row: Row, case: CaseResult, earlier: Sequence[CaseResult]) -> str | None:
    """The reason not to try a row: it has hit a limit on a smaller case of the same family."""
    if not (case.family and case.input):
        return None
    limits = {Status.TIMEOUT: "timed out", Status.OUT_OF_MEMORY: "ran out of memory"}
    for other in earlier:
        if other.family != case.family or not other.input or other.input.edges > case.input.edges:
            continue
        for tried in other.rows:
            same = (tried.backend, tried.threads) == (row.backend, row.threads)
            if same and tried.status in limits and not tried.lost:
                return f"it {limits[tried.status]} on the smaller case {other.name}"
    return None
