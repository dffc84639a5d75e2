"""TOML files and their tables, read with errors that name the place and the nearest known key."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from doryben.errors import InputError, did_you_mean
from doryben.formats.decoding import read_bytes, to_utf8
from doryben.support.units import parse_seconds

Toml = dict[str, Any]
Text = Annotated[str, msgspec.Meta(min_length=1)]
Texts = Text | Annotated[tuple[Text, ...], msgspec.Meta(min_length=1)]
Count = Annotated[int, msgspec.Meta(ge=1, le=2**31 - 1)]
Record = TypeVar("Record")

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(folder: str) -> list[Path]:
    """The TOML files of `suites` or `datasets`: inside a wheel, or at the top of a checkout."""
    installed = _PACKAGE / "data" / folder
    return sorted((installed if installed.is_dir() else _PACKAGE.parent / folder).glob("*.toml"))


def read_toml(path: Path) -> Toml:
    """The top table of a file, in whichever Unicode encoding and line ends an editor saved it."""

    def refuse_guess(_: str) -> None:
        # A wrong code page would change the names of files and cases.
        raise InputError(f"{path} is in an encoding that it does not name: save it as UTF-8")

    text = to_utf8(read_bytes(path), str(path), note=refuse_guess).decode()
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the place in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def seconds(key: str, value: str | float | None) -> float | None:
    """The value of a key that holds a time."""
    with within(key):
        return None if value is None else parse_seconds(str(value))


def keys_of(record: type) -> list[str]:
    """The fields of a dataclass."""
    return [field.name for field in _fields(record)]


def check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    """Refuse a key that is not known."""
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {did_you_mean(key, known)}")


def convert(table: Mapping[str, Any], record: type[Record]) -> Record:
    """The table as a dataclass, whose annotations give the type and range of each key."""
    check_keys(table, keys_of(record))
    values = {}
    for field in _fields(record):
        if field.name in table:
            values[field.name] = _value(field.name, table[field.name], record)
        elif field.required:
            raise InputError(f"the key {field.name!r} is missing")
    return record(**values)


def _fields(record: type) -> tuple[msgspec.inspect.Field, ...]:
    described = msgspec.inspect.type_info(record)
    assert isinstance(described, msgspec.inspect.DataclassType)
    return described.fields


def _value(key: str, value: object, record: type) -> object:
    expected = record.__annotations__[key]
    if expected == tuple[Toml, ...] and isinstance(value, dict):
        raise InputError(f"{key} is a list of tables: write [[{key}]], with two brackets")
    try:
        return msgspec.convert(value, expected)
    except msgspec.ValidationError as error:
        cause = str(error).replace(" | null", "").replace("`", "").replace(" - at $", " at ")
        shown = repr(value) if len(repr(value)) <= 60 else "wrong"
        raise InputError(f"{key} is {shown}. {cause}") from None
