"""The flags of every command that reads a user's file."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from doryben.formats.options import KINDS, ReadOptions, split_columns

Result = TypeVar("Result")

_FLAGS = (
    click.option(
        "--kind", type=click.Choice(KINDS), help="What the file holds.  [default: detected]"
    ),
    click.option(
        "--columns",
        metavar="LIST",
        callback=lambda _context, _flag, text: None if text is None else split_columns(text),
        help="The columns to read, by name or by number from 1: x,y,z or 2-4.",
    ),
    click.option("--array", "--sheet", "array", metavar="NAME", help="The array or sheet to read."),
    click.option(
        "--metric",
        metavar="NAME",
        help="The distance between points, by scipy's name.  [default: euclidean]",
    ),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the first row names the columns.  [default: detected]",
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]"
    ),
    click.option(
        "--encoding", metavar="NAME", help="The encoding of a text file.  [default: detected]"
    ),
    click.option(
        "--first-vertex",
        type=click.IntRange(0, 1),
        metavar="0|1",
        help="Where an edge list's numbers start.  [default: detected]",
    ),
    click.option(
        "--vertex-names",
        flag_value=True,
        default=None,
        type=bool,
        help="Read the vertex numbers of an edge list as names, not positions.",
    ),
    click.option(
        "--births",
        metavar="diagonal|COLUMN|FILE",
        help="Where to read the value at which each vertex is born.  [default: all at 0]",
    ),
    click.option(
        "--resolution", type=click.IntRange(min=1), metavar="BP", help="Hi-C: the size of a bin."
    ),
    click.option("--weights", metavar="NAME|none", help="Hi-C: the balancing weights."),
    click.option("--region", metavar="CHR[:START-END]", help="Hi-C: a chromosome or a range."),
)


def input_options(function: Callable[..., Result]) -> Callable[..., Result]:
    """Add the reading flags to a command, which gets them as one `read_options: ReadOptions`."""

    @functools.wraps(function)
    def gathered(*arguments: Any, **flags: Any) -> Result:
        given = {field.name: flags.pop(field.name) for field in dataclasses.fields(ReadOptions)}
        return function(*arguments, read_options=ReadOptions(**given), **flags)

    command: Callable[..., Result] = gathered
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command
