"""The two binary formats that Ripser reads: DIPHA's, and its own."""

import struct

import numpy as np

from doryben import limits
from doryben.formats.reading import Content, Reading
from doryben.formats.tables.triangles import triangle_content
from doryben.inputs.arrays import as_floats
from doryben.inputs.matrices import triangle_side
from doryben.inputs.origin import Origin

DIPHA_MAGIC = struct.pack("<q", 8067171840)

_DIPHA_HEADER = struct.Struct("<8sqq")
_DIPHA_DISTANCE_MATRIX = 7


def read_dipha(raw: bytes, reading: Reading) -> Content:
    """Three int64 (the magic number, the type, n), and then n × n float64."""
    reading.expect("a DIPHA file", "dipha", "dense")
    if not raw.startswith(DIPHA_MAGIC):
        raise reading.refusal("is no DIPHA file: it does not start with DIPHA's magic number")
    if len(raw) < _DIPHA_HEADER.size:
        raise reading.refusal("is truncated: it ends inside its DIPHA header")
    _, content_type, side = _DIPHA_HEADER.unpack_from(raw)
    if content_type != _DIPHA_DISTANCE_MATRIX:
        raise reading.refusal(f"is of DIPHA's type {content_type}, and not a distance matrix (7)")
    held = len(raw) - _DIPHA_HEADER.size
    if side < 0 or 8 * side**2 != held:
        raise reading.refusal(
            f"is truncated or damaged: its header promises {side:,} points, whose distances take "
            f"{8 * side**2:,} bytes, but it holds {held:,}"
        )
    matrix = np.frombuffer(raw[_DIPHA_HEADER.size :], "<f8").reshape(side, side).copy()
    origin = Origin(reading.name, as_points="Correct it.", note=reading.note)
    return Content(matrix, origin, distances=True)


def could_be_binary(raw: bytes) -> bool:
    """The format has no header, so only a whole triangle of ordinary lengths shows it."""
    if len(raw) % 4 or triangle_side(len(raw) // 4) is None:
        return False
    lengths = np.frombuffer(raw, "<f4")
    ordinary = (lengths == 0) | (lengths == np.inf) | ((lengths > 1e-20) & (lengths < 1e20))
    return bool(ordinary.all() and lengths.any())


def read_binary(raw: bytes, reading: Reading) -> Content:
    """The lower triangle, row by row, as little-endian float32."""
    if len(raw) % 4:
        raise reading.refusal(f"is truncated: {len(raw):,} bytes are no whole number of float32")
    limits.check_room(6 * len(raw), f"{reading.name}, as a square matrix,")
    lengths = as_floats(np.frombuffer(raw, "<f4"), reading.name)
    reading.note("it is in Ripser's binary format")
    return triangle_content(lengths, lambda k: f"byte {4 * k}", reading, lower=True)
