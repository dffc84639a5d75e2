"""`doryben list`: what there is, whether it is available, and how to get it."""

import click

from doryben.cli.common import ExitCode

TOPICS = ("backends", "suites", "datasets")


@click.command("list", short_help="List the backends, suites and data sets.")
@click.argument("topic", type=click.Choice(TOPICS), required=False)
def command(topic: str | None) -> ExitCode:
    """Show the backends, suites or data sets, and how to get those that are missing.

    Without a topic it shows all three. It downloads nothing.

    \b
    Examples:
      doryben list backends
      DORYBEN_DATA=~/data doryben list datasets
    """
    tables = {"backends": _backends, "suites": _suites, "datasets": _datasets}
    click.echo("\n\n".join(_aligned(tables[name]()) for name in TOPICS if topic in (None, name)))
    return ExitCode.OK


def _backends() -> list[list[str]]:
    from doryben.backends.discovery import inventory

    rows = [["backend", "version", "precision", "threads", "options", "status"]]
    for entry in inventory():
        threads = {True: "yes", False: "no", None: ""}[entry.uses_threads]
        facts = [entry.version, entry.precision, threads, ", ".join(entry.options)]
        rows.append([entry.name, *facts, entry.unavailable or "available"])
    return rows


def _suites() -> list[list[str]]:
    from doryben.catalogue.loading import suite_status
    from doryben.catalogue.suites import built_in_suites, load_suite

    suites = [load_suite(name) for name in built_in_suites()]
    rows = [[s.name, str(len(s.cases)), s.description, suite_status(s)] for s in suites]
    return [["suite", "cases", "description", "data"], *rows]


def _datasets() -> list[list[str]]:
    from doryben.catalogue.datasets import all_datasets
    from doryben.catalogue.loading import dataset_status
    from doryben.support.units import format_size

    rows = [
        [d.name, format_size(d.file.size), d.licence, d.description, dataset_status(d)]
        for d in all_datasets().values()
    ]
    return [["data set", "size", "licence", "description", "status"], *rows]


def _aligned(rows: list[list[str]]) -> str:
    """One line a row, never wrapped, so that grep finds a name together with its status."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{width}}}" for width in widths)
    return "\n".join(layout.format(*(cell or "-" for cell in row)).rstrip() for row in rows)
