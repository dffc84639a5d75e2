"""Where a catalogued file comes from: DORYBEN_DATA, then the cache, then its address."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from doryben.catalogue.datasets import Dataset, RemoteFile
from doryben.errors import InputError
from doryben.support.units import format_size

Tell = Callable[[str], None]
"""Takes a line for standard error."""

_TIMEOUT_SECONDS = 15
_PROGRESS_STEP_BYTES = 250_000_000

# Hosts that gave no answer. Asking again for each of a run's files would cost a time-out each.
_unreachable: set[str] = set()


class Unavailable(InputError):
    """A file is not on this machine and could not be downloaded."""


def cache_folder() -> Path:
    """Where downloads are kept."""
    if place := os.environ.get("DORYBEN_CACHE"):
        return Path(place).expanduser()
    import pooch

    return Path(pooch.os_cache("doryben"))


def find(file: RemoteFile, tell: Tell) -> Path | None:
    """A copy on this machine with the right content, whatever its name and depth."""
    for path in (*_user_files(), cache_folder() / file.name):
        with suppress(OSError):  # not there, a broken link, or not ours to read
            if _matches(path, file):
                return path
            if path.name == file.name and path.is_file():
                tell(f"{path} is not used: its SHA-256 is not that of the published {file.name}")
    return None


def obtain(file: RemoteFile, tell: Tell) -> Path:
    """A copy on this machine, downloaded if need be. Raises Unavailable with the cause."""
    return find(file, tell) or _download(file, tell)


def fetch(dataset: Dataset, tell: Tell) -> Path:
    """Obtain a data set and all its published diagrams. Returns the path of the data."""
    path = obtain(dataset.file, tell)
    for published in dataset.diagrams:
        obtain(published.file, tell)
    return path


def _matches(path: Path, file: RemoteFile) -> bool:
    if file.sha256 is None:
        return path.name == file.name and path.is_file()
    if path.stat().st_size != file.size or not path.is_file():
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256


def _user_files() -> Iterator[Path]:
    place = os.environ.get("DORYBEN_DATA")
    if not place:
        return
    top = Path(place).expanduser()
    if not top.is_dir():
        raise InputError(f"DORYBEN_DATA is {place}, which is not a folder: correct it or unset it")
    visited = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        real = Path(folder).resolve()
        if real in visited:  # a link has led back here
            subfolders.clear()
            continue
        visited.add(real)
        subfolders.sort()
        yield from (Path(folder, name) for name in sorted(names))


def _download(file: RemoteFile, tell: Tell) -> Path:
    host = urlsplit(file.url).netloc
    if os.environ.get("DORYBEN_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise Unavailable(f"{file.name} is not on this machine, and DORYBEN_OFFLINE is set")
    unreachable = Unavailable(f"{file.name} is not on this machine, and {host} cannot be reached")
    if host in _unreachable:
        raise unreachable
    from requests import ConnectionError, Timeout

    try:
        return _retrieve(file, tell)
    except (ConnectionError, Timeout):
        _unreachable.add(host)
        raise unreachable from None
    except OSError as error:
        raise Unavailable(f"{file.name} could not be downloaded: {error}") from None
    except ValueError:
        raise Unavailable(f"{file.url} gave a file with the wrong SHA-256") from None


def _retrieve(file: RemoteFile, tell: Tell) -> Path:
    import pooch

    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    if shutil.disk_usage(folder).free < file.size:
        raise OSError(f"{folder} has no room for {format_size(file.size)}; set DORYBEN_CACHE")
    tell(f"downloading {file.name} ({format_size(file.size)}) to {folder}")
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, progressbar=_Progress(tell))
    return Path(pooch.retrieve(file.url, file.sha256, file.name, folder, downloader=downloader))


class _Progress:
    """The methods of a progress bar that pooch calls; gives a line now and then."""

    def __init__(self, tell: Tell) -> None:
        self.tell = tell
        self.total = self.done = 0

    def update(self, size: int) -> None:
        before, self.done = self.done, self.done + size
        if before // _PROGRESS_STEP_BYTES < self.done // _PROGRESS_STEP_BYTES:
            self.tell(f"{format_size(self.done)} of {format_size(self.total)}")

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        pass
