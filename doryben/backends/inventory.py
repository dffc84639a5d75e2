"""The backends that this interpreter's packages declare, and whether each can run."""

import inspect
from dataclasses import dataclass

from doryben.backends import discovery
from doryben.backends.registry import install_hint, is_built_in
from doryben.errors import InputError


@dataclass(frozen=True)
class Entry:
    """What is not known is empty."""

    name: str
    version: str = ""
    precision: str = ""
    uses_threads: bool | None = None
    options: tuple[str, ...] = ()
    unavailable: str = ""
    """Why it cannot run, and how to get it."""


def inventory() -> list[Entry]:
    """Every backend, by name. A broken plugin costs its own entry alone."""
    return [_entry(name, target) for name, target in sorted(discovery.installed_backends().items())]


def _entry(name: str, target: str) -> Entry:
    module, _, attribute = target.rpartition(":")
    try:
        found = discovery.import_class(module, attribute)
    except InputError as error:
        return Entry(name, unavailable="broken: " + " ".join(str(error).split()))
    # Another's constructor might do real work, or need options.
    described = found() if is_built_in(module) else found
    hint = install_hint(described)
    parameters = inspect.signature(found).parameters.values()
    options = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if getattr(found, "largest_field", 2) > 2:
        options.append("field")
    version, precision, threads = described.version, described.precision, described.uses_threads
    return Entry(
        name,
        version=version if isinstance(version, str) and not hint else "",
        precision=precision if isinstance(precision, str) else "",
        uses_threads=threads if isinstance(threads, bool) else None,
        options=tuple(options),
        unavailable=f"not installed: {hint}" if hint else "",
    )
