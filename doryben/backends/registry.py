"""From a list such as `dory,gudhi[field=11],./mine.py:Mine[depth=3]` to the backends in it."""

import dataclasses
import inspect
import os
import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from doryben.backends import discovery
from doryben.backends.base import Backend
from doryben.backends.discovery import is_built_in
from doryben.errors import InputError, did_you_mean
from doryben.inputs import checked_field
from doryben.programs import Program

DEFAULT_BACKENDS = "dory,ripser,gudhi"

_HARNESS_OPTIONS = ("field", "python")
_COMMAND_CLASS = "doryben.backends.command:Command"

OptionValue = bool | int | float | str

_QUOTED = r"\"[^\"]*\"|'[^']*'"
_ITEM = re.compile(rf"([^,\[\]]*)(?:\[((?:{_QUOTED}|[^\[\]])*+)\])?\s*(?:,|\Z)")
_OPTION = re.compile(rf"\s*([A-Za-z_][\w-]*)\s*=\s*({_QUOTED}|[^,\s][^,]*?)\s*(?:,|\Z)")


@dataclass(frozen=True)
class BackendSpec:
    """A backend with its options: all that a worker needs to build it."""

    label: str
    """The canonical spelling, which parses back to itself."""
    name: str
    """What tables show: the backend's own name and its options, unique within its list."""
    module: str
    """A module's dotted name, or the absolute path of a file that ends in `.py`."""
    attribute: str
    options: Mapping[str, Any]
    """The keyword arguments of the class, as values that JSON can carry."""
    python: str | None = None
    """The absolute path of another interpreter. Links are kept: they select the environment."""
    field: int | None = None
    """The prime of `[field=P]`. Without it the backend works over the problem's field."""
    family: str = ""
    """For a backend that declares none: its name, whatever its folder and its options."""

    @property
    def is_file(self) -> bool:
        """Whether `module` is the path of a file."""
        return self.module.endswith(".py")

    @property
    def is_command(self) -> bool:
        """Whether it runs a program, whose figures include its reading of the input."""
        return f"{self.module}:{self.attribute}" == _COMMAND_CLASS


def parse_backends(
    text: str, *, commands: Sequence[Program] = (), folder: Path | None = None
) -> list[BackendSpec]:
    """Read and check a list of backends. Relative paths start at `folder`, or else here."""
    programs = {program.name: program for program in commands}
    specs = [
        _specify(name, options, programs, folder or Path.cwd())
        for name, options in split_backends(text)
    ]
    if not specs:
        raise InputError(f"no backend is named; write, for example, {DEFAULT_BACKENDS}")
    for label, count in Counter(spec.label for spec in specs).items():
        if count > 1:
            raise InputError(f"the backend {label} is listed twice; list it once")
    names = Counter(spec.name for spec in specs)
    return [
        spec if names[spec.name] == 1 else dataclasses.replace(spec, name=spec.label)
        for spec in specs
    ]


def load(spec: BackendSpec) -> Backend:
    """Build the backend in this process, whatever `spec.python` says."""
    return discovery.import_class(spec.module, spec.attribute)(**spec.options)


def _specify(
    name: str, typed: dict[str, str], programs: Mapping[str, Program], folder: Path
) -> BackendSpec:
    label = spell(name, typed)
    options: dict[str, Any] = {
        key: option_value(text) for key, text in typed.items() if key not in _HARNESS_OPTIONS
    }
    try:
        python = _interpreter(typed["python"], folder) if "python" in typed else None
        field = checked_field(option_value(typed["field"])) if "field" in typed else None
        if name in programs:
            _check_names(options, known=[])
            if python is not None:
                raise InputError("python= is for Python backends; a command names its program")
            target, options = _COMMAND_CLASS, dataclasses.asdict(programs[name])
        else:
            target = _locate(name, python, folder, others=list(programs))
        module, _, attribute = target.rpartition(":")
        spec = BackendSpec(label, label, module, attribute, options, python, field, name)
        found = _checked_class(spec)
    except InputError as error:
        raise InputError(f"backend {label}: {error}") from None
    if not spec.is_file:
        return spec
    own_name = found.name if found else attribute.lower()
    return dataclasses.replace(spec, name=spell(own_name, typed), family=own_name)


def _locate(name: str, python: str | None, folder: Path, others: list[str]) -> str:
    """Where the class lives, as `module:Class` or `/path/file.py:Class`."""
    file, _, attribute = name.rpartition(":")
    if file.endswith(".py") and attribute:
        path = folder / Path(file).expanduser()
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        return f"{path.resolve().parent / path.name}:{attribute}"
    if name.endswith((".py", ".py:")):
        raise InputError(f"name the class too, as in {name.rstrip(':')}:Mine")
    known = discovery.installed_backends()
    if name not in known and python is not None:
        known = discovery.backends_of(python) | known
    if name not in known:
        raise InputError(f"unknown backend. {did_you_mean(name, [*known, *others])}")
    return known[name]


def _checked_class(spec: BackendSpec) -> type[Backend] | None:
    """The class, once it is known to take the options. None if only `python=` can import it."""
    built_in = is_built_in(spec.module)
    try:
        found = discovery.import_class(spec.module, spec.attribute)
    except discovery.ImportFailure:
        if spec.python is None:
            raise
        return None
    if spec.python is None or spec.is_file or built_in:
        _check_signature(found, spec.options)
    if built_in:
        # These check their options' values. Another's constructor might do real work.
        found(**spec.options)
    return found


def _check_signature(found: type[Backend], options: Mapping[str, Any]) -> None:
    parameters = inspect.signature(found).parameters.values()
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        _check_names(options, known=[p.name for p in named])
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in options:
            raise InputError(f"it needs an option: add [{parameter.name}=...]")


def _check_names(options: Mapping[str, Any], known: list[str]) -> None:
    for key in options:
        if key not in known:
            suggestion = did_you_mean(key, [*known, *_HARNESS_OPTIONS])
            raise InputError(f"unknown option {key!r}. {suggestion}")


def _interpreter(typed: str, folder: Path) -> str:
    name = unquoted(typed)
    found = shutil.which(folder / Path(name).expanduser() if os.sep in name else name)
    if found is None:
        raise InputError(f"{name} is not a program; name an interpreter, such as .venv/bin/python")
    path = Path(found)
    return str(path.parent.resolve() / path.name)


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
