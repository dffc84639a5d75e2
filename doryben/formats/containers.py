"""Telling the container from a file's first bytes, and opening it."""

import io
from zipfile import ZipFile

from doryben.formats.binary import matlab, numpy_files, ripser_files
from doryben.formats.binary.arrays import read_array
from doryben.formats.binary.workbooks import parse_workbook
from doryben.formats.decoding import check_unpacked_size, is_text, not_text, to_utf8
from doryben.formats.reading import Content, Reading
from doryben.formats.tables.detection import read_table
from doryben.formats.text import matrix_market
from doryben.formats.text.delimited import read_delimited

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNREAD = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"): "a pickle, which is never loaded",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel file",
    (b"\x89HDF",): "an HDF5 file but no Hi-C map that can be opened by its name",
    (b"PAR1",): "a Parquet file",
    (b"ARROW1",): "an Arrow file",
    (b"RDX", b"X\n\x00\x00"): "in R's own format",
    (b"\x28\xb5\x2f\xfd",): "packed with zstd",
}


def read_content(raw: bytes, reading: Reading) -> Content:
    """What these unpacked bytes hold."""
    kind = reading.options.kind
    if not raw:
        raise reading.refusal("is empty")
    if not (raw.startswith(_ZIP) or matlab.MAGIC.match(raw) or matlab.LEVEL_4.match(raw)):
        reading.refuse_options(["array"], "no file of named arrays or sheets")
    if raw.startswith(ripser_files.DIPHA_MAGIC) or kind == "dipha":
        return ripser_files.read_dipha(raw, reading)
    if raw.startswith(numpy_files.MAGIC):
        reading.expect("a .npy file", "points", "dense", "lower", "upper", "sparse")
        return read_array(numpy_files.parse_npy(raw, reading), reading)
    if kind == "binary":
        return ripser_files.read_binary(raw, reading)
    if raw.startswith(_ZIP):
        return _read_archive(raw, reading)
    textual = reading.options.encoding is not None or is_text(raw)
    if matlab.MAGIC.match(raw) or (not textual and matlab.LEVEL_4.match(raw)):
        return read_array(matlab.parse_mat(raw, reading), reading)
    if not textual:
        return _read_unmarked(raw, reading)
    text = to_utf8(raw, reading.name, reading.options.encoding, reading.note)
    if matrix_market.BANNER.match(text):
        return matrix_market.read_matrix_market(text, reading)
    return read_table(read_delimited(text, reading), reading)


def _read_archive(raw: bytes, reading: Reading) -> Content:
    with reading.parsing("a zip archive, such as .npz or .xlsx"):
        archive = ZipFile(io.BytesIO(raw))
    # zipfile stops at the size that a member declares, so this sum can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(size, len(raw), reading.name)
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        return read_table(parse_workbook(raw, reading), reading)
    if all(name.endswith(".npy") for name in names):
        return read_array(numpy_files.parse_npz(archive, raw, reading), reading)
    # The Finder adds a folder of its own.
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if len(files) != 1:
        raise reading.refusal(
            f"is a zip archive of {len(files):,} files, but neither .npz nor .xlsx. "
            "Unpack it, or save as CSV."
        )
    with reading.parsing("a zip archive"):
        member = archive.read(files[0])
    if member.startswith(_ZIP):
        raise reading.refusal("is a zip archive that holds another. Unpack it.")
    return read_content(member, reading)


def _read_unmarked(raw: bytes, reading: Reading) -> Content:
    if reading.options.kind in (None, "lower") and ripser_files.could_be_binary(raw):
        return ripser_files.read_binary(raw, reading)
    for starts, what in _UNREAD.items():
        if raw.startswith(starts):
            raise reading.refusal(f"is {what}. Save it as CSV, .npy or .xlsx.")
    way_out = (
        ". Is it truncated or damaged? If it is in Ripser's binary format, pass --kind binary."
    )
    raise not_text(raw, reading.name, way_out)
