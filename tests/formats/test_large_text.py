"""Large text goes through pandas, in chunks, and must read as small text does."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from support.saved_forms import CLOUD_FORMS, MATRIX_FORMS, lines

import doryben
from doryben.formats.tables import delimited

BINARY = ("npy", "npz", "mat", "xlsx", "dipha", "records")
TEXT_FORMS = [
    pytest.param(write, id=name)
    for name, write in [*CLOUD_FORMS.items(), *MATRIX_FORMS.items()]
    if not any(word in name.replace(",", "").split() for word in BINARY)
]


def outcome(path):
    try:
        loaded = doryben.load(path)
    except doryben.InputError as error:
        return str(error)
    data = loaded.data.toarray() if loaded.kind == "sparse" else loaded.data
    return data.tolist(), loaded.notes, None if loaded.labels is None else loaded.labels.tolist()


def assert_same_in_bulk(path, monkeypatch):
    monkeypatch.setattr(delimited, "HEAD_ROWS", 8)
    plain = outcome(path)
    monkeypatch.setattr(delimited, "BULK_FROM", 0)
    monkeypatch.setattr(delimited, "CHUNK_BYTES", path.stat().st_size // 4)
    monkeypatch.setattr(delimited, "CHUNK_LINES", 0)
    assert outcome(path) == plain


@pytest.mark.parametrize("write", TEXT_FORMS)
def test_form(write, tmp_path, monkeypatch):
    write(tmp_path / "file")
    assert_same_in_bulk(tmp_path / "file", monkeypatch)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "row",
    [
        *("1.5,2.5", "1.5,2.5,3.5,4.5", "1.5,,3.5", "1.5,2.5,", ",2.5,3.5", ",,", "", "# 1,2,3"),
        *("1.5,NA,3.5", "1.5,True,3.5", "1.5,0x10,3.5", "1.5,1_0,3.5", "1.5,−2,1D+3", "a,2.5,3.5"),
        *('"1.5", "2.5",3.5', '1.5,"2.5,3.5', "1.5,2.5,3.5 # far", " 1.5 , 2.5 ,3.5 ", "1,2,3;"),
        f"1.5,{10**30},inf",
    ],
)
def test_odd_row(row, separator, tmp_path, monkeypatch):
    rows = lines(np.random.default_rng(0).normal(size=(40, 3)).round(3)).splitlines()
    rows[30] = row
    (tmp_path / "file").write_text("\n".join(rows).replace(",", separator), encoding="utf-8")
    assert_same_in_bulk(tmp_path / "file", monkeypatch)


@pytest.mark.parametrize("shape", ["points", "matrix"])
def test_megabytes_are_parsed_in_bulk_and_exactly(shape, tmp_path, monkeypatch):
    array = np.random.default_rng(1).normal(size=(60_000, 3))
    if shape == "matrix":
        array = squareform(pdist(array[:450]))
    (tmp_path / "file").write_text(lines(array.tolist()))
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 1 << 20)
    monkeypatch.setattr(delimited, "CHUNK_LINES", 0)
    parsed, parse = [], delimited.parse_in_bulk
    monkeypatch.setattr(delimited, "parse_in_bulk", lambda *a: parsed.append(b := parse(*a)) or b)
    np.testing.assert_array_equal(doryben.load(tmp_path / "file").data, array)
    assert len(parsed) > 1 and all(parsed)
