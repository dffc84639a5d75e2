"""numpy's .npy and .npz, and the .npz of scipy.sparse. Nothing is ever unpickled."""

import io
import math
import warnings
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from doryben import limits
from doryben.formats.reading import Reading

MAGIC = npy.MAGIC_PREFIX


def parse_npy(raw: bytes, reading: Reading) -> Any:
    """The array. Its header is believed only as far as the bytes bear it out."""
    stream = io.BytesIO(raw)
    with reading.parsing("a .npy file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise reading.refusal(
                "holds pickled Python objects, which doryben never loads. "
                "Save an array of numbers, as with array.astype(float)."
            )
        promised, held = math.prod(shape) * dtype.itemsize, len(raw) - stream.tell()
        if promised != held or min(shape, default=0) < 0:
            raise reading.refusal(
                f"is truncated or damaged: its header promises the shape {shape}, which takes "
                f"{promised:,} bytes, but it holds {held:,}"
            )
        array = np.frombuffer(raw, dtype, offset=stream.tell()) if held else np.empty(0, dtype)
        return array.reshape(shape, order="F" if fortran_order else "C").copy()


def parse_npz(archive: ZipFile, raw: bytes, reading: Reading) -> Any:
    """The sparse matrix, the only array, or the one that the user chose."""
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    with reading.parsing("a .npz file"):
        if not {"format", "shape", "data"} <= set(names):
            return parse_npy(archive.read(reading.choose(names, "array") + ".npy"), reading)
        from scipy.sparse import load_npz

        for name in names:
            part = parse_npy(archive.read(name + ".npy"), reading)
            if name == "shape":
                limits.check_vertices(int(part.max()), reading.name)
        return load_npz(io.BytesIO(raw))
