"""`doryben hic`: loops and voids of Hi-C maps, and their change."""

from pathlib import Path

import click

from doryben.cli.common import ExitCode, print_result, tell


@click.command("hic")
@click.argument("control", type=click.Path(path_type=Path))
@click.argument("treated", type=click.Path(path_type=Path), required=False)
@click.option("--resolution", type=click.IntRange(min=1), metavar="BP", help="The size of a bin.")
@click.option("--weights", metavar="NAME|none", help="The balancing weights.  [default: weight]")
@click.option("--region", metavar="CHR[:START-END]", help="A chromosome or a range.")
@click.option("--threshold", default=400.0, show_default=True, help="The longest edge to let in.")
@click.option(
    "--max-dim",
    type=click.IntRange(min=1),
    default=2,
    show_default=True,
    help="The highest dimension: 1 finds loops, and 2 finds voids too.",
)
@click.option(
    "--steps",
    type=click.IntRange(1, 100_000),
    default=400,
    show_default=True,
    help="The number of steps of the Betti curves, from 0 to the threshold.",
)
@click.option(
    "--cycles",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Write the bins on the N most persistent loops and voids, and draw the top three.",
)
@click.option("--threads", type=int, help="The engine's threads.  [default: the cores, at most 4]")
@click.option(
    "--plot-format", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="hic-results",
    show_default=True,
    help="The folder to write. Only doryben's earlier results in it are replaced.",
)
def command(
    control: Path,
    treated: Path | None,
    resolution: int | None,
    weights: str | None,
    region: str | None,
    threshold: float,
    max_dim: int,
    steps: int,
    cycles: int,
    threads: int | None,
    plot_format: str,
    out: Path,
) -> ExitCode:
    """Find the loops and voids of Hi-C maps, and their change.

    CONTROL and TREATED are .cool, .mcool or .hic files, in that order. Each map gets its diagrams,
    Betti curves, BEDPE files and plots. Two maps also get the percentage change of their curves.

    The Dory paper's script rounds lengths to 2 decimals and keeps those below 400. doryben does
    not round, and keeps a length of exactly 400, so its counts can differ from the paper's.

    \b
    Example:
      doryben hic control.mcool auxin.mcool --resolution 1000 --cycles 100 --out genome
    """
    from doryben.api import checked_threads
    from doryben.cli.phases import showing_phases
    from doryben.hic.analysis import analyse
    from doryben.hic.summary import HicOptions

    options = HicOptions(
        threshold,
        max_dim,
        steps,
        checked_threads(threads),
        plot_format,
        resolution,
        weights,
        region,
        cycles,
    )
    paths = [control] if treated is None else [control, treated]
    print_result(analyse(paths, out, options, tell, showing_phases))
    tell(f"the results are in {out}")
    return ExitCode.OK
