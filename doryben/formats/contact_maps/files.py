"""Telling contact maps from other files, and opening them."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from doryben.errors import InputError
from doryben.formats.contact_maps.source import Source

_HDF5_MAGIC, _JUICER_MAGIC = b"\x89HDF\r\n\x1a\n", b"HIC\0"
_SUFFIXES = (".cool", ".mcool", ".scool", ".hic")


def file_of(path: Path) -> Path:
    """The file that a path such as `map.mcool::/resolutions/1000` points into."""
    return _split(path)[0]


def is_contact_map(path: Path) -> bool:
    """Whether a file is a cooler or a .hic file, by its name or its first bytes."""
    file = file_of(path)
    if file.suffix.lower() in _SUFFIXES:
        return True
    return file.is_file() and _magic(file).startswith((_HDF5_MAGIC, _JUICER_MAGIC))


@contextmanager
def open_source(path: Path, resolution: int | None) -> Iterator[Source]:
    """One resolution of a map. Every error, also within the block, comes out with the path."""
    try:
        with _open(*_split(path), resolution) as source:
            yield source
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def _open(file: Path, group: str, resolution: int | None) -> Iterator[Source]:
    if not file.is_file():
        raise InputError(
            "a contact map must be a regular file" if file.exists() else "no such file"
        )
    magic = _magic(file)
    if magic.startswith(_HDF5_MAGIC):
        _require("cooler")
        from doryben.formats.contact_maps.cool import open_cool

        opened = open_cool(file, group, resolution)
    elif magic.startswith(_JUICER_MAGIC):
        _require("cooler", "hictkpy")
        from doryben.formats.contact_maps.juicer import open_juicer

        if group:
            raise InputError("a .hic file has no groups: drop the '::' part, and pass --resolution")
        opened = open_juicer(file, resolution)
    else:
        raise InputError("its first bytes are not those of a .cool, .mcool or .hic file")
    try:
        with opened as source:
            yield source
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError) as error:
        # HDF5, cooler and hictk each have their own ways to fail on a broken file.
        raise InputError(f"the file is damaged or incomplete ({error})") from None


def _split(path: Path) -> tuple[Path, str]:
    file, separator, group = str(path).rpartition("::")
    return (Path(file), group) if separator and not path.exists() else (path, "")


def _magic(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(len(_HDF5_MAGIC))


def _require(*packages: str) -> None:
    for package in packages:
        if find_spec(package) is None:
            raise InputError(
                f"reading it needs {package}, which is not installed. "
                'In doryben\'s checkout, run: pip install ".[hic]"'
            )
