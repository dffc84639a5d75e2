"""From a path to its bytes, and from bytes to text however it was saved."""

import bz2
import codecs
import ctypes
import gzip
import io
import lzma
import mmap
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from doryben import limits
from doryben.errors import InputError
from doryben.support.memory import available_memory
from doryben.support.units import format_size

STANDARD_INPUT = "-"
MAX_UNPACKED = 4 * 10**9
MAX_INFLATION = 200
"""A packed file may grow this many times, or to `ALWAYS_UNPACKED` bytes if that is more."""
ALWAYS_UNPACKED = 256 * 10**6

_CHUNK = 1 << 22
_BLOCK = 1 << 18
_PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# UTF-32's mark begins like UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def name_of(path: str | os.PathLike[str]) -> str:
    """What messages call this file."""
    return "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file or of "-", unpacked if it is gzip, bzip2 or xz."""
    name = name_of(path)
    try:
        if os.fspath(path) == STANDARD_INPUT:
            return _unpacked(_read_stream(sys.stdin.buffer, name, MAX_UNPACKED), name)
        with Path(path).open("rb") as stream:
            facts = os.fstat(stream.fileno())
            if not stat.S_ISREG(facts.st_mode):
                return _unpacked(_read_stream(stream, name, MAX_UNPACKED), name)
            check_unpacked_size(facts.st_size, facts.st_size, name)
            return _unpacked(_read_file(stream, facts.st_size), name)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder (a directory), not a file") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}") from None


def _read_file(stream: Any, size: int) -> bytes:
    """A large file in parts at once: the time goes into touching new pages, which threads share."""
    if size > 4 * _CHUNK and hasattr(os, "preadv"):
        content = io.BytesIO(bytes(size))
        with content.getbuffer() as view, ThreadPoolExecutor(limits.default_threads()) as pool:
            _ask_for_huge_pages(view)

            def read(start: int) -> int:
                with view[start : start + _CHUNK] as part:
                    return os.preadv(stream.fileno(), [part], start)

            complete = sum(pool.map(read, range(0, size, _CHUNK))) == size
        if complete:
            return content.getvalue()
    return bytes(stream.read())


def _ask_for_huge_pages(view: memoryview) -> None:
    """As numpy does for its arrays: a hint that spares Linux a fault for every 4 kB."""
    if hint := getattr(mmap, "MADV_HUGEPAGE", None):
        address = np.frombuffer(view, np.uint8).ctypes.data
        gap = -address % mmap.PAGESIZE
        span = ctypes.c_void_p(address + gap), ctypes.c_size_t(len(view) - gap)
        ctypes.CDLL(None).madvise(*span, hint)


def check_unpacked_size(size: int, packed: int, name: str) -> None:
    """Refuse content that is past the limit, or too large to be parsed in the memory there is."""
    if size > _unpacked_limit(packed):
        raise _too_large(name, _unpacked_limit(packed))
    limits.check_room(3 * size, f"reading {name}")


def to_utf8(
    raw: bytes, name: str, encoding: str | None = None, note: Callable[[str], None] | None = None
) -> bytes:
    """The text in UTF-8, with no byte-order mark, and with "\\n" for every line end."""
    if encoding := encoding or _marked_encoding(raw):
        raw = _recoded(raw, encoding, name)
    if not is_text(raw):
        raise not_text(raw, name)
    if not raw.isascii():
        if not _is_utf8(raw):
            # Numbers are the same in every code page: only labels can come out wrong.
            raw = raw.decode("cp1252", errors="replace").encode()
            if note:
                note("it is not UTF-8, so its labels are read as Windows-1252 (see --encoding)")
        raw = raw.replace(codecs.BOM_UTF8, b"")
        for line_end in "\x85\u2028\u2029":
            raw = raw.replace(line_end.encode(), b"\n")
    if b"\r" in raw:
        # Python's csv module, given a file in text mode on Windows, writes two carriage returns.
        raw = raw.replace(b"\r\r\n", b"\n") if b"\r\r\n" in raw[:_CHUNK] else raw
        raw = raw.replace(b"\r", b"") if _returns_end_lines(raw) else re.sub(rb"\r\n?", b"\n", raw)
    return raw.removesuffix(b"\x1a")  # DOS marks the end of a file.


def _returns_end_lines(raw: bytes) -> bool:
    """Whether a line feed follows each carriage return."""
    codes = np.frombuffer(raw, np.uint8)
    blocks = (codes[start : start + _BLOCK + 1] for start in range(0, len(raw), _BLOCK))
    lone = (((block[:-1] == ord("\r")) & (block[1:] != ord("\n"))).any() for block in blocks)
    return not any(lone)


def not_text(raw: bytes, name: str, way_out: str = "") -> InputError:
    """The error for content with control characters, be it a few or a binary file's many."""
    start = raw[:65536]
    if (first := _CONTROL.search(start)) and 20 * len(_CONTROL.findall(start)) < len(start):
        line = start.count(b"\n", 0, first.start()) + 1
        return InputError(
            f"{name}, line {line}: the control character {first[0].decode()!r} is not text. "
            "Remove it. Is the file damaged?"
        )
    return InputError(f"{name} is not text, nor in any format that doryben reads{way_out}")


def is_text(raw: bytes) -> bool:
    """Whether the start of the content could be text, in any encoding."""
    return _marked_encoding(raw) is not None or not _CONTROL.search(raw[:65536])


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte that goes with each digit and separator.
    for encoding in ("utf-16-le", "utf-16-be") if b"\0" in raw[:4096] else ():
        start = raw[:4096].decode(encoding, errors="replace")
        plain = len(re.findall(r"[\t\n\r -~]", start))
        if plain > 0.7 * len(start) and not _CONTROL.search(start.encode()):
            return encoding
    return None


def _is_utf8(raw: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), _CHUNK):
            decoder.decode(raw[start : start + _CHUNK], final=start + _CHUNK >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def _recoded(raw: bytes, encoding: str, name: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        raise InputError(f"{name} is truncated, or is not {encoding} text: {error}") from None


def _unpacked(raw: bytes, name: str) -> bytes:
    for magic, unpack in _PACKINGS.items():
        if re.match(magic, raw):
            try:
                with unpack(io.BytesIO(raw)) as stream:
                    return _read_stream(stream, name, _unpacked_limit(len(raw)))
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name} is truncated or damaged: {error}") from None
    return raw


def _read_stream(stream: Any, name: str, limit: int) -> bytes:
    content = io.BytesIO()
    room = available_memory() // 3
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        if content.tell() > limit:
            raise _too_large(name, limit)
        if content.tell() > room:
            raise MemoryError(f"{name} holds over {format_size(room)}, too much for the memory")
    return content.getvalue()


def _unpacked_limit(packed: int) -> int:
    return min(MAX_UNPACKED, max(ALWAYS_UNPACKED, MAX_INFLATION * packed))


def _too_large(name: str, limit: int) -> InputError:
    way_out = " If it is genuine, unpack it first." if limit < MAX_UNPACKED else ""
    return InputError(
        f"{name} is too large: the limit on its unpacked size is {format_size(limit)}.{way_out}"
    )
