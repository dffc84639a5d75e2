"""`doryben fetch`: download data ahead of a run."""

import click

from doryben.cli.common import ExitCode, print_result, tell


@click.command("fetch", short_help="Download data sets ahead of a run.")
@click.argument("names", metavar="[DATASET]...", nargs=-1)
def command(names: tuple[str, ...]) -> ExitCode:
    """Download data sets, with their published diagrams, and print where each is.

    Without a name it takes all but the two Hi-C maps, which are 12 GB each. A file that is
    under DORYBEN_DATA or in the cache is not downloaded again, and a download that was cut
    goes on where it stopped.

    The Hi-C maps need a free access key of the 4D Nucleome portal, in DORYBEN_4DN_KEY.

    \b
    Examples:
      doryben fetch
      doryben fetch o3 dragon
      DORYBEN_4DN_KEY=ID:SECRET doryben fetch hic-control
    """
    from doryben.catalogue.datasets import Unavailable, chosen_datasets
    from doryben.catalogue.download import fetch

    code = ExitCode.OK
    for dataset in chosen_datasets(names):
        try:
            print_result(f"{dataset.name}: {fetch(dataset, tell)}\n")
        except Unavailable as error:
            tell(f"error: {dataset.name}: {error}")
            code = ExitCode.BAD_INPUT
    return code
