"""One cloud and one matrix, saved in each of the ways that people save them.

Each form takes a path with no suffix, so that nothing can be told from the name.
"""

import bz2
import gzip
import io
import lzma
import struct

import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

CLOUD = np.random.default_rng(5).normal(size=(14, 3)).round(4)
MATRIX = squareform(pdist(CLOUD)).round(4)
SIZE = len(CLOUD)
NAMES = [f"Köln {k}" if k % 2 else f"site_{k}" for k in range(SIZE)]
ABOVE = np.triu(np.ones((SIZE, SIZE), dtype=bool), 1)
EDGES = [(i, j, MATRIX[i, j]) for i in range(SIZE) for j in range(i + 1, SIZE)]

POINTS = pd.DataFrame(CLOUD, columns=list("xyz"))
LABELLED = pd.DataFrame(MATRIX, NAMES, NAMES)
EDGE_FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])


def lines(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def text(content, encoding="utf-8"):
    return raw(content.encode(encoding))


def raw(content):
    return lambda path: path.write_bytes(content)


def saved(save, *arguments, **options):
    def write(path):
        with path.open("wb") as stream:
            save(stream, *arguments, **options)

    return write


def excel(frame, **options):
    return saved(frame.to_excel, engine="openpyxl", **options)


def packed(form, compress):
    def write(path):
        form(path)
        path.write_bytes(compress(path.read_bytes()))

    return write


def savetxt(array, **options):
    stream = io.StringIO()
    np.savetxt(stream, array, **options)
    return text(stream.getvalue())


def dipha(matrix, side=None):
    return struct.pack("<3q", 8067171840, 7, side or len(matrix)) + matrix.astype("<f8").tobytes()


def _any_table(array):
    """The forms that points and a square matrix have in common."""
    clean, frame, width = lines(array), pd.DataFrame(array), array.shape[1]
    header = frame.rename(columns=lambda k: f"größe {k}")
    first, *rest = clean.splitlines(keepends=True)
    empty = "," * (width - 1) + "\n"
    with_header = header.to_csv(index=False)
    return {
        "commas": text(clean),
        "commas and spaces": text(lines(array, ", ")),
        "tabs": text(lines(array, "\t")),
        "bars": text(lines(array, "|")),
        "runs of spaces": savetxt(array, fmt="%12.4f"),
        "semicolons": text(lines(array, ";")),
        "decimal commas": text(lines(array, ";").replace(".", ",")),
        "decimal commas and tabs": text(lines(array, "\t").replace(".", ",")),
        "decimal commas and spaces": text(lines(array, " ").replace(".", ",")),
        "quoted decimal commas": text(frame.to_csv(decimal=",", header=False, index=False)),
        "all quoted": text(frame.to_csv(quoting=1)),
        "trailing commas": text(lines(array, end=",\n")),
        "trailing tabs": text(lines(array, "\t", "\t\t\n")),
        "trailing semicolons": text(lines(array, " ", ";\n")),
        "no last line end": text(clean.rstrip()),
        "crlf": text(lines(array, end="\r\n")),
        "cr": text(lines(array, end="\r")),
        "utf-8 mark": text(clean, "utf-8-sig"),
        "utf-16": text(header.to_csv(sep="\t", index=False, lineterminator="\r\n"), "utf-16"),
        "utf-16 with no mark": text(clean, "utf-16-be"),
        "cp1252": text(with_header, "cp1252"),
        "cp1251": text(with_header.replace("größe", "ось"), "cp1251"),
        "cp932": text(with_header.replace("größe", "座標"), "cp932"),
        "typographic minus": text(clean.replace("-", "−")),
        "header": text(with_header),
        "title": text("Survey of 2021, part 3\n" + clean),
        "title and header": text("Survey 2021" + empty + empty + with_header),
        "titles with numbers": text("2021\nRun 3, 12.5, 7\n" + with_header),
        "comments": text(f"# made on 3, 4\n{first}% 1,2,3\n{''.join(rest)}// end\n"),
        "empty rows": text(f"\n\n{first}\n  \n{empty}{''.join(rest)}{empty}\n"),
        "excel's hint": text("sep=;\n" + lines(array, ";")),
        "pandas": text(frame.to_csv()),
        "pandas, no index": text(frame.to_csv(index=False)),
        "pandas, no header": text(frame.to_csv(header=False)),
        "pandas, tabs": text(frame.to_csv(sep="\t")),
        "pandas, spaces": text(frame.to_csv(sep=" ")),
        "pandas, german": text(frame.to_csv(sep=";", decimal=",")),
        "pandas, named index": text(frame.to_csv(index_label="sample")),
        "pandas, no index label": text(frame.to_csv(index_label=False)),
        "pandas, reset index": text(frame.reset_index().to_csv()),
        "pandas, saved twice": text(pd.read_csv(io.StringIO(frame.to_csv())).to_csv()),
        "pandas, printed": text(frame.to_string()),
        "savetxt": savetxt(array),
        "savetxt, header": savetxt(array, delimiter=",", header=",".join(header), footer="end"),
        "matlab -ascii": savetxt(array, fmt="%16.7e", delimiter=""),
        "octave": text(
            f"# Created by Octave 7.3.0\n# name: x\n# type: matrix\n# rows: {SIZE}\n"
            f"# columns: {width}\n"
            + "".join(" " + row for row in lines(array, " ").splitlines(True))
        ),
        "npy": saved(np.save, array),
        "npy, fortran and big-endian": saved(np.save, np.asfortranarray(array, ">f8")),
        "npz": saved(np.savez, array),
        "npz, compressed": saved(np.savez_compressed, x=array),
        "mat": saved(scipy.io.savemat, {"X": array}),
        "mat, compressed": saved(scipy.io.savemat, {"X": array}, do_compression=True),
        "mat, level 4": saved(scipy.io.savemat, {"X": array}, format="4"),
        "matrix market": saved(scipy.io.mmwrite, array),
        "xlsx": excel(frame),
        "xlsx, bare": excel(frame, header=False, index=False),
        "xlsx, no index": excel(header, index=False),
        "xlsx, with margins": excel(frame, startrow=2, startcol=1),
        "gzip": packed(text(frame.to_csv()), gzip.compress),
        "gzip of npy": packed(saved(np.save, array), gzip.compress),
        "bzip2": packed(text(clean), bz2.compress),
        "xz": packed(text(clean), lzma.compress),
        "zip": saved(frame.to_csv, compression={"method": "zip", "archive_name": "a.csv"}),
    }


CLOUD_FORMS = _any_table(CLOUD) | {
    "axes": text(POINTS.to_csv(index=False)),
    "axes and index": text(POINTS.to_csv()),
    "filtered index": text(POINTS.set_axis(np.arange(SIZE) * 7 + 3).to_csv()),
    "index of floats": text(POINTS.set_axis(np.arange(SIZE) / 4).to_csv()),
    "index of dates": text(POINTS.set_axis(pd.date_range("2020-01-01", periods=SIZE)).to_csv()),
    "two indices": text(POINTS.set_axis([np.arange(SIZE) // 2, np.arange(SIZE) % 2]).to_csv()),
    "labels": text(POINTS.set_axis(NAMES).to_csv()),
    "labels, no header": text(POINTS.set_axis(NAMES).to_csv(header=False)),
    "labels last": text(POINTS.assign(name=NAMES).to_csv(index=False)),
    "id column": text(POINTS.assign(ID=np.arange(SIZE) * 3 + 100).to_csv(index=False)),
    "id first": text(POINTS.set_axis(np.arange(SIZE) + 100).to_csv(index_label="PointID")),
    "classes": text(POINTS.assign(label=np.arange(SIZE) % 3).to_csv(index=False)),
    "two columns of text": text(POINTS.assign(name=NAMES, colour="red").to_csv(index=False)),
    "notes in some rows": text(POINTS.assign(note=["odd, see\nlog"] + [""] * 13).to_csv()),
    "row of units": text("x,y,z\nmm,mm,mm\n" + lines(CLOUD)),
    "molecule": text(f"{SIZE}\nwater\n" + lines((["C", *row] for row in CLOUD), " ")),
    "records": saved(np.save, POINTS.to_records()),
    "matlab writetable": text("Row,Var1,Var2,Var3\n" + POINTS.set_axis(NAMES).to_csv(header=False)),
}

MATRIX_FORMS = _any_table(MATRIX) | {
    "labelled": text(LABELLED.to_csv()),
    "labelled, with a corner": text(LABELLED.to_csv(index_label="city")),
    "labels last": text(LABELLED.assign(**{"": NAMES}).to_csv(index=False)),
    "labels last, xlsx": excel(LABELLED.assign(**{"": NAMES}), index=False),
    "numbered by position": text(pd.DataFrame(MATRIX, *[np.arange(SIZE) / 4 + 1] * 2).to_csv()),
    "labelled columns": text(LABELLED.to_csv(index=False)),
    "labelled rows": text(LABELLED.to_csv(header=False)),
    "columns in another order": text(LABELLED[NAMES[::-1]].to_csv()),
    "numbered from 1": text(pd.DataFrame(MATRIX, range(1, 15), range(1, 15)).to_csv()),
    "numbered by year": text(pd.DataFrame(MATRIX, range(1990, 2004), range(1990, 2004)).to_csv()),
    "labelled xlsx": excel(LABELLED),
    "phylip": text(f"  {SIZE}\n" + lines(([f"t{k}", *row] for k, row in enumerate(MATRIX)), " ")),
    "upper, rest zero": text(lines(np.triu(MATRIX))),
    "lower, rest zero": text(lines(np.tril(MATRIX))),
    "upper, rest empty": text(LABELLED.where(~ABOVE.T).to_csv(header=False, index=False)),
    "lower, rest empty": text(LABELLED.where(~ABOVE).to_csv(header=False, index=False)),
    "strictly upper": text(LABELLED.where(ABOVE).to_csv(header=False, index=False)),
    "strictly lower": text(LABELLED.where(ABOVE.T).to_csv(header=False, index=False)),
    "strictly upper, labelled": text(LABELLED.where(ABOVE).to_csv()),
    "strictly lower, labelled": text(LABELLED.where(ABOVE.T).to_csv()),
    "strictly upper, numbered": text(pd.DataFrame(MATRIX).where(ABOVE).to_csv()),
    "strictly lower, numbered": text(pd.DataFrame(MATRIX).where(ABOVE.T).to_csv()),
    "lower, numbered": text(pd.DataFrame(MATRIX).where(~ABOVE).to_csv()),
    "upper, numbered, rest zero": text(pd.DataFrame(np.triu(MATRIX)).to_csv()),
    "upper, rest NaN": savetxt(np.where(ABOVE.T, np.nan, MATRIX)),
    "lower xlsx": excel(LABELLED.where(~ABOVE)),
    "upper xlsx": excel(pd.DataFrame(MATRIX).where(ABOVE)),
    "upper npy": saved(np.save, np.triu(MATRIX)),
    "empty diagonal": text(LABELLED.where(ABOVE | ABOVE.T).to_csv()),
    "ripser's lower": text(lines((row[:k] for k, row in enumerate(MATRIX)), end=",\n")),
    "ripser's upper": text(lines((row[k + 1 :] for k, row in enumerate(MATRIX)), " ")),
    "lower with its diagonal": text(lines(row[: k + 1] for k, row in enumerate(MATRIX))),
    "upper with its diagonal": text(lines(row[k:] for k, row in enumerate(MATRIX))),
    "gudhi's lower": text(lines((row[:k] for k, row in enumerate(MATRIX)), ";", ";\n")),
    "condensed npy": saved(np.save, squareform(MATRIX)),
    "condensed mat": saved(scipy.io.savemat, {"D": squareform(MATRIX)}),
    "dipha": raw(dipha(MATRIX)),
    "edges": text(lines(EDGES, " ")),
    "edges both ways": text(lines([*EDGES, *((j, i, d) for i, j, d in EDGES)])),
    "edges twice": text(lines(EDGES * 2)),
    "edges from 1": text(lines((i + 1, j + 1, d) for i, j, d in EDGES)),
    "edges by savetxt": savetxt(np.array(EDGES)),
    "edges npy": saved(np.save, np.array(EDGES)),
    "edges by pandas": text(EDGE_FRAME.to_csv()),
    "edges by pandas, numbered": text(pd.DataFrame(EDGES).to_csv()),
    "edges by pandas, no header": text(EDGE_FRAME.to_csv(header=False)),
    "edges, length first": text(EDGE_FRAME[["weight", "source", "target"]].to_csv(index=False)),
    "edges xlsx": excel(EDGE_FRAME),
    "edges with names": text(lines((NAMES[i], NAMES[j], d) for i, j, d in EDGES)),
    "edges for gephi": text(EDGE_FRAME.assign(Type="Undirected").to_csv(index=False)),
    "stacked": text(LABELLED.stack().to_csv()),
    "stacked and reset": text(pd.DataFrame(MATRIX).stack().reset_index().to_csv(index=False)),
    "networkx's write_edgelist": text(
        lines(((i, j, {"weight": float(d)}) for i, j, d in EDGES), " ")
    ),
    "sparse mat": saved(scipy.io.savemat, {"D": sparse.csc_matrix(MATRIX)}),
    "sparse matrix market": saved(scipy.io.mmwrite, sparse.coo_matrix(np.triu(MATRIX))),
    "symmetric matrix market": saved(scipy.io.mmwrite, sparse.coo_matrix(MATRIX), comment="a"),
    **{
        f"{layout} npz": saved(sparse.save_npz, sparse.coo_array(MATRIX).asformat(layout))
        for layout in ("coo", "csr", "csc", "bsr", "dia")
    },
}
