"""A file that says what its lines and columns are is read by that, or refused by name."""

import numpy as np
import pytest
from support.layouts import COLOURED, COLOURS, LAYOUTS, PLAIN, WITH_NORMALS, each, packed, ply
from support.saved_forms import CLOUD, SIZE, lines

import doryben


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_points_are_read(layout, saved):
    np.testing.assert_array_equal(doryben.load(saved(LAYOUTS[layout])).data, CLOUD)


def test_the_counts_of_an_off_file_are_no_point(cli, saved):
    done = cli("compute", saved("OFF\n2 0 0\n0.5 0.5 0.5\n1.5 0.5 0.5\n"))
    assert done.stdout == "dim,birth,death\n0,0.0,1.0\n0,0.0,inf\n"


@pytest.mark.parametrize("dim", [2, 3, 4, 7])
def test_off_files_that_gudhi_writes(dim, tmp_path):
    gudhi = pytest.importorskip("gudhi")
    points = np.random.default_rng(dim).random((9, dim))
    gudhi.write_points_to_off_file(str(tmp_path / "file"), points)
    np.testing.assert_array_equal(doryben.load(tmp_path / "file").data, points)


def test_the_properties_of_a_ply_file_are_columns(saved):
    loaded = doryben.load(saved(LAYOUTS["PLY, little-endian"]), columns="x,z", births="red")
    np.testing.assert_array_equal(loaded.data, CLOUD[:, [0, 2]])
    np.testing.assert_array_equal(loaded.problem.births, COLOURS[:, 0])


REFUSED = {
    "promises 15 vertices": f"OFF\n15 0 0\n{PLAIN}",
    "line 16: the file goes on": f"OFF\n13 0 0\n{PLAIN}",
    "line 4, column 2: 'a' is not": "OFF\n2 0 0\n1 2 3\n4 a 6\n",
    "--columns 1-4 if all are": "OFF\n2 0 0\n1 2 3 4\n5 6 7 8\n",
    "promises 14 vertices, more": ply("binary_little_endian", packed("<")[:99]),
    "keep one frame": 2 * LAYOUTS["XYZ with forces"],
    "no end_header": ply("ascii", b"")[:60],
    "line 14: 3 values, but the header names 6": ply("ascii", PLAIN.encode()),
    "promises 15 points": LAYOUTS["VTK"].replace("POINTS 14", "POINTS 15"),
    "a PDB file": each("ATOM  {k:5}  CA  ALA A{k:4}    {:8.3f}{:8.3f}{:8.3f}  1.00 20.00\n"),
    "an mmCIF": "data_1\nloop_\n_atom_site.id\n" + each("ATOM {k} C {} {} {} 1.0 20.5\n"),
    "a GROMACS": f"water\n{SIZE}\n" + each("{k:5}SOL     OW{k:5}{:8.3f}{:8.3f}{:8.3f}\n"),
    "a LAMMPS": "ITEM: TIMESTEP\n0\nITEM: ATOMS id type x y z\n" + each("{k} 1 {} {} {}\n"),
    "an STL": "solid a\n facet normal 0 0 1\n" + each("vertex {} {} {}\n"),
    "a binary VTK": b"# vtk DataFile Version 3.0\na\nBINARY\n" + CLOUD.tobytes(),
    "a Pajek": "*Vertices 3\n*Edges\n1 2 0.5\n2 3 0.7\n",
    "a flagser": "dim 0\n0 0 0\ndim 1\n0 1 0.5\n1 2 0.7\n",
    "adjacency list": "0 1\n1 {'weight': 0.5}\n1 1\n2 {'weight': 0.7}\n",
    "a LIBSVM": each("{k} 1:{} 2:{} 3:{}\n"),
    "a BED": "chr1\t0\t1000\t0.5\nchr1\t1000\t2000\t0.7\n",
    "JSON": "[\n" + each("[{}, {}, {}],\n") + "]",
    "a cubical complex": "2\n2\n3\n0.5\n1.5\n2\n4\n1\n0.1\n",
    "may count the 14 rows": f"{SIZE} 3 0\n{PLAIN}",
    "may hold colours": COLOURED,
    "no column of lengths": "# FromNodeId\tToNodeId\n0\t3\n0\t2\n1\t2\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_refusal_names_the_format_or_the_fault(cause, saved):
    with pytest.raises(doryben.InputError) as refusal:
        doryben.load(saved(REFUSED[cause]))
    assert cause in str(refusal.value)


def test_columns_read_an_unknown_layout_as_a_table(saved):
    loaded = doryben.load(saved(REFUSED["a PDB file"]), columns="7-9")
    np.testing.assert_allclose(loaded.data, CLOUD, atol=1e-3)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (WITH_NORMALS, "may hold normals: pass --columns 1-3"),
        (lines([*p, k % 2] for k, p in enumerate(CLOUD)), "column 4 may hold classes"),
        ("0 1\n1 2\n2 3\n3 4\n0 4\n", "if the rows are edges"),
    ],
)
def test_unnamed_columns_that_may_be_no_coordinates_get_a_note(content, note, saved):
    assert note in doryben.load(saved(content)).notes[-1]


@pytest.mark.parametrize("labels", [("v", "v", "w"), ("OFF", "ON", "ON"), ("Zone", "a", "b")])
def test_a_label_is_no_keyword(labels, saved):
    rows = ([label, *point] for label, point in zip(labels, CLOUD, strict=False))
    np.testing.assert_array_equal(doryben.load(saved(lines(rows, " "))).data, CLOUD[:3])
