"""The syntax of a list of backends: `dory,gudhi[field=11],./mine.py:Mine[depth=3]`."""

import re
from contextlib import suppress

from doryben.errors import InputError

OptionValue = bool | int | float | str

_QUOTED = r"\"[^\"]*\"|'[^']*'"
_ITEM = re.compile(rf"([^,\[\]]*)(?:\[((?:{_QUOTED}|[^\[\]])*+)\])?\s*(?:,|\Z)")
_OPTION = re.compile(rf"\s*([A-Za-z_][\w-]*)\s*=\s*({_QUOTED}|[^,\s][^,]*?)\s*(?:,|\Z)")


def split_backends(text: str) -> list[tuple[str, dict[str, str]]]:
    """Each backend of the list, with the values of its options as they were typed."""
    backends = []
    position = 0
    while position < len(text):
        item = _ITEM.match(text, position)
        if item is None or (item[2] is not None and not item[1].strip()):
            raise InputError(
                f"cannot read the backend {text[position:].strip()!r}: "
                "write NAME or NAME[option=value,...], with commas between backends"
            )
        if name := item[1].strip():
            backends.append((name, _split_options(name, (item[2] or "").strip())))
        position = item.end()
    return backends


def _split_options(name: str, text: str) -> dict[str, str]:
    options: dict[str, str] = {}
    position = 0
    while position < len(text):
        option = _OPTION.match(text, position)
        if option is None:
            raise InputError(
                f"backend {name}: cannot read the option {text[position:].strip()!r}: "
                "write option=value, with quotes round a value that holds a comma"
            )
        key = option[1].replace("-", "_")
        if key in options:
            raise InputError(f"backend {name}: the option {key} is given twice")
        options[key] = option[2]
        position = option.end()
    return options


def spell(name: str, options: dict[str, str]) -> str:
    """The one spelling of a backend, whatever the order and spacing that it was typed with."""
    listed = ",".join(f"{key}={options[key]}" for key in sorted(options))
    return f"{name}[{listed}]" if listed else name


def unquoted(text: str) -> str:
    """The text without the quotes round it, if it has any."""
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def option_value(text: str) -> OptionValue:
    """A truth value or a number where the text is one and has no quotes; else the text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return unquoted(text)
