"""The values of flags, parsed so that an error names its flag."""

from collections.abc import Callable

import click

from doryben.errors import InputError


def parsed(parse: Callable[[str], object]) -> Callable[..., object]:
    """The `callback` of a click option."""

    def callback(_context: click.Context, flag: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except InputError as error:
            raise InputError(f"{flag.opts[0]}: {error}") from None

    return callback
