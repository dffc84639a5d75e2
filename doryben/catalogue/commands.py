"""The `[[command]]` tables of a suite file."""

import re
from pathlib import Path
from string import Formatter
from typing import Any, get_args

from doryben.catalogue.schema import CommandTable
from doryben.catalogue.tables import Table, convert
from doryben.errors import InputError, did_you_mean
from doryben.precision import parse_precision
from doryben.programs import PLACEHOLDERS, InputFormat, OutputFormat, Program


def parse_command(table: Table, folder: Path) -> Program:
    """A `[[command]]` of a suite file that lies in `folder`."""
    if isinstance(table.get("arguments"), str):
        raise InputError('no shell splits the arguments: write a list, as in ["tool", "{input}"]')
    entry = convert(table, CommandTable)
    if not re.fullmatch(r"\w[\w.+-]*", entry.name):
        raise InputError("a command's name is made of letters, digits and . _ + -")
    used = {name for argument in entry.arguments for name in _placeholders(argument)}
    if not entry.arguments[0] or _placeholders(entry.arguments[0]):
        raise InputError("the first argument names the program, and holds no placeholder")
    if any("\0" in argument for argument in entry.arguments):
        raise InputError("an argument cannot hold a null character")
    if "input" not in used:
        raise InputError("no argument holds {input}, so the program would not get the data")
    words = {entry.reads: entry.reads} if isinstance(entry.reads, str) else entry.reads
    if len(words) > 1 and "format" not in used:
        raise InputError("it reads several formats, so an argument must hold {format}")
    return Program(
        name=entry.name,
        arguments=entry.arguments,
        reads={_format(name, InputFormat, "reads"): word for name, word in words.items()},
        writes=_format(entry.writes, OutputFormat, "writes"),
        precision=parse_precision(entry.precision).name,
        version=entry.version,
        folder=str(folder.resolve()),
        float32=entry.float32 or entry.precision == "float32",
        install=entry.install,
    )


def _placeholders(argument: str) -> list[str]:
    try:
        fields = [part[1:] for part in Formatter().parse(argument) if part[1] is not None]
    except ValueError:
        raise InputError(f"{argument!r} has a lone brace; write a literal one twice") from None
    for name, style, conversion in fields:
        if name not in PLACEHOLDERS or style or conversion:
            raise InputError(
                f"unknown placeholder in {argument!r} (write a literal brace twice). "
                f"{did_you_mean(str(name), PLACEHOLDERS)}"
            )
    return [str(name) for name, _, _ in fields]


def _format(name: str, formats: Any, key: str) -> Any:
    if name not in get_args(formats):
        raise InputError(f"{key}: unknown format {name!r}. {did_you_mean(name, get_args(formats))}")
    return name
