"""Downloading one file: it retries, goes on after a cut, and keeps only what is the real file."""

import fcntl
import json
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import requests
import urllib3

from doryben.catalogue.datasets import Dataset, RemoteFile, Tell, Unavailable, cache_folder, find
from doryben.support.units import format_seconds, format_size

_TIMEOUT_S = 15
_PAUSES_S = (1, 2, 4, 8, 16)
"""Before each further try. A try that gets further than any before it starts them anew."""
_LONGEST_PAUSE_S = 300
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_PROGRESS_STEP_BYTES = 250_000_000

# Hosts that took no connection. Asking again for each of a run's files would cost a time-out each.
_unreachable: set[str] = set()


class _Setback(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, pause_s: float = 0, *, connected: bool = True) -> None:
        super().__init__(cause)
        self.pause_s, self.connected = pause_s, connected


def obtain(file: RemoteFile, tell: Tell) -> Path:
    """A copy on this machine, downloaded if need be. Raises Unavailable with the cause."""
    if path := find(file, tell):
        return path
    if os.environ.get("DORYBEN_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise Unavailable(f"{file.name} is not on this machine, and DORYBEN_OFFLINE is set")
    return _download(file, cache_folder(), tell)


def fetch(dataset: Dataset, tell: Tell) -> Path:
    """Obtain a data set and all its published diagrams. Returns the path of the data."""
    path = obtain(dataset.file, tell)
    for published in dataset.diagrams:
        obtain(published.file, tell)
    return path


def _download(file: RemoteFile, folder: Path, tell: Tell) -> Path:
    host, target = urlsplit(file.url).netloc, folder / file.name
    if host in _unreachable:
        raise Unavailable(f"{file.name} is not on this machine, and {host} cannot be reached")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder / f".{file.name}.doryben-part", tell) as stream:
            if not (target.is_file() and file.flaw(target) is None):  # Another process had it.
                _Transfer(file, stream, tell).complete()
                _move_aside(target, tell)
                Path(stream.name).replace(target)
    except OSError as error:
        raise Unavailable(f"{file.name} could not be stored: {error}") from None
    return target


@contextmanager
def _locked(part: Path, tell: Tell) -> Iterator[BinaryIO]:
    """The unfinished file, for this process alone. An empty one is not left behind."""
    while True:
        with part.open("ab") as stream:
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                tell("waiting for another doryben, which is downloading the same file")
                fcntl.flock(stream, fcntl.LOCK_EX)
            except OSError:
                pass  # Some network file systems have no locks.
            if not _is_at(stream, part):
                continue
            try:
                yield stream
                return
            finally:
                if not (_is_at(stream, part) and part.stat().st_size):
                    _record_of(part).unlink(missing_ok=True)
                    if _is_at(stream, part):
                        part.unlink()


def _is_at(stream: BinaryIO, path: Path) -> bool:
    return path.exists() and os.path.samestat(os.fstat(stream.fileno()), path.stat())


def _record_of(part: Path) -> Path:
    return part.with_name(f"{part.name}.json")


def _move_aside(target: Path, tell: Tell) -> None:
    """What stands under the file's name may be the user's own."""
    if os.path.lexists(target):
        names = (target.with_name(f"{target.name}.replaced-{number}") for number in count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        target.rename(aside)
        tell(f"{target} was not the published file, and is now {aside.name}")


class _Transfer:
    """The tries to complete one unfinished file."""

    def __init__(self, file: RemoteFile, stream: BinaryIO, tell: Tell) -> None:
        self.file, self.stream, self.tell = file, stream, tell
        self.path = Path(stream.name)
        self.host = urlsplit(file.url).netloc
        self.answered = self.joined = False
        self.edition: tuple[str, int] = "", 0
        """The server's tag of the content, and its size. Only parts of one edition are joined."""
        with suppress(OSError, ValueError, TypeError):
            tag, total = json.loads(_record_of(self.path).read_bytes())
            self.edition = str(tag), int(total)

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def complete(self) -> None:
        file, folder = self.file, self.path.parent
        if shutil.disk_usage(folder).free < file.size - self.size:
            raise OSError(f"{folder} has no room for {format_size(file.size)}; set DORYBEN_CACHE")
        earlier = f", after the {format_size(self.size)} that are there" if self.size else ""
        self.tell(f"downloading {file.name} ({format_size(file.size)}) to {folder}{earlier}")
        furthest, failures = self.size, 0
        while True:
            try:
                self._receive()
                return self._check()
            except _Setback as setback:
                failures = 1 if self.size > furthest else failures + 1
                furthest = max(furthest, self.size)
                self._pause_or_give_up(setback, failures)

    def _pause_or_give_up(self, setback: _Setback, failures: int) -> None:
        name = self.file.name
        if not (setback.connected or self.answered) and failures > 1:
            _unreachable.add(self.host)
            raise Unavailable(f"{name} is not on this machine, and {setback}")
        kept = f", which goes on after the {format_size(self.size)} so far" if self.size else ""
        if setback.pause_s > _LONGEST_PAUSE_S:
            wait = format_seconds(setback.pause_s)
            raise Unavailable(f"{name}: {setback}, and asks to wait {wait}; then fetch it{kept}")
        if failures > len(_PAUSES_S):
            raise Unavailable(f"{name}: {setback}, {failures} times; fetch it again later{kept}")
        pause = max(setback.pause_s, _PAUSES_S[failures - 1])
        self.tell(f"{name}: {setback}; trying again in {pause:.0f} s")
        time.sleep(pause)

    def _receive(self) -> None:
        if self.size and self.size == self.edition[1]:
            self.joined = True
            return
        try:
            with self._request() as response:
                self._check_status(response)
                self._align(response)
                while chunk := response.raw.read1(1 << 20, decode_content=True):
                    self._append(chunk)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            # Their own messages may hold a signed address, which is as good as a key.
            raise self._setback_of(error) from None
        if self.size < self.edition[1]:
            raise _Setback("the connection was cut")

    def _setback_of(self, error: Exception) -> _Setback:
        if isinstance(error, requests.exceptions.SSLError):
            return _Setback(f"{self.host} gives no secure connection", connected=False)
        if error.args and isinstance(error.args[0], urllib3.exceptions.MaxRetryError):
            return _Setback(f"{self.host} cannot be reached", connected=False)
        if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
            return _Setback(f"{self.host} sent nothing for {_TIMEOUT_S:g} s")
        return _Setback("the connection was cut")

    def _request(self) -> requests.Response:
        url, key = self.file.url, self._key()
        headers = {"Accept-Encoding": "identity"}
        if self.size and self.file.access:
            # Asked for a range, the 4DN portal reads all of it into its own memory. Asked for
            # none, it redirects to the storage, which serves ranges well.
            first = requests.get(url, auth=key, headers=headers, stream=True, timeout=_TIMEOUT_S)
            if not first.ok:
                return first
            first.close()
            url, key = first.url, key if urlsplit(first.url)[:2] == urlsplit(url)[:2] else None
        if self.size:
            headers["Range"] = f"bytes={self.size}-"
        return requests.get(url, auth=key, headers=headers, stream=True, timeout=_TIMEOUT_S)

    def _key(self) -> tuple[str, str] | None:
        access = self.file.access
        if not (access and (text := os.environ.get(access.variable, "").strip())):
            return None
        name, colon, secret = text.partition(":")
        if not (name and colon and secret and text.isascii()):
            raise Unavailable(f"{access.variable} has another form than ID:SECRET. {access}")
        return name, secret

    def _check_status(self, response: requests.Response) -> None:
        self.answered = True
        status, access = response.status_code, self.file.access
        cause = f"{self.host} answers {status} {response.reason}".rstrip()
        if status in _PASSING_STATUSES:
            pause = 0.0
            with suppress(urllib3.exceptions.InvalidHeader):
                pause = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
            raise _Setback(cause, pause)
        if status == 416 and self.size:
            self.stream.truncate(0)
            raise _Setback("the file on the server is shorter than the part that was here")
        if status in (401, 403) and access:
            given = "refuses the key in" if self._key() else "needs a key in"
            raise Unavailable(f"{cause}: it {given} {access.variable}. {access}")
        if status not in (200, 206):
            raise Unavailable(f"{self.file.name} could not be downloaded: {cause}")
        if self.file.sha256 is None and "text/html" in response.headers.get("Content-Type", ""):
            raise self._wrong("it is a web page")

    def _align(self, response: requests.Response) -> None:
        """Make the unfinished file end where this answer starts."""
        headers = response.headers
        tag = headers.get("ETag") or headers.get("Last-Modified", "")
        if response.status_code == 200:
            length = "" if "Content-Encoding" in headers else headers.get("Content-Length", "")
            self.stream.truncate(0)
            self.joined, self.edition = False, (tag, int(length) if length.isdecimal() else 0)
        else:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
            start, total = map(int, span.groups()) if span else (-1, 0)
            same = self.edition in ((tag, total), (tag, 0)) or self.file.sha256 is not None
            if start != self.size or (self.size and not same):
                self.stream.truncate(0)
                raise _Setback("the file on the server has changed since the part that was here")
            self.joined, self.edition = True, (tag, total)
        _record_of(self.path).write_text(json.dumps(self.edition))

    def _append(self, chunk: bytes) -> None:
        self.stream.write(chunk)
        self.stream.flush()
        if self.file.sha256 and self.size > self.file.size:
            self.edition = "", 0
            self._check()
        if self.size % _PROGRESS_STEP_BYTES < len(chunk) < self.size:
            self.tell(f"{format_size(self.size)} of {format_size(self.file.size)}")

    def _check(self) -> None:
        if (flaw := self.file.flaw(self.path)) is None:
            return os.fsync(self.stream.fileno())
        self.stream.truncate(0)
        if self.joined:
            raise _Setback("the parts did not make up the published file")
        raise self._wrong(flaw)

    def _wrong(self, flaw: str) -> Unavailable:
        way_out = self.file.access or "A proxy or a login page may stand in between"
        return Unavailable(f"{self.file.url} did not give {self.file.name}: {flaw}. {way_out}")
