"""What `doryben diff` and command backends read. Each tool's form is in the tests of `diff`."""

import numpy as np
import pytest

from doryben.formats.diagram_files import read_diagrams


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="bars"):
        (tmp_path / name).write_text(text)
        found = read_diagrams(tmp_path / name).diagrams
        return {dim: bars.tolist() for dim, bars in found.items()}

    return read_text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1\n0 2\nwell, no\n0 3\n", "line 3: 'well,' is not a number"),
        ("0 1\n0 2\nfoo;bar\n", "line 3: 'foo;bar' is not a number"),
        ("dim,birth,death\n0,0,1\n0,zero,2\n", "line 3: 'zero' is not a number"),
        ("dim,birth,death\n0,0,1\noops\n", "line 3: 'oops' is not a number"),
        ("birth,death\n0.1,0.5\nnot\tyet,0.7\n", "line 3: 'not\\tyet' is not a number"),
        ("0.1,0.5\n0.2,0.6\n0.3,a;b\n", "line 3: 'a;b' is not a number"),
        ("# bars\nbirth death\n0.1 soon\n0.2 0.6\n", "line 3: 'soon' is not a number"),
        ("\ndim,birth,death\nH0,0,1\n1,2,3\n", "line 3: 'H0' is not a number"),
        ("0 0 1\n0 0 2\n1\n", "line 3: a value is missing"),
    ],
)
def test_a_fault_is_named_with_its_own_line_and_text(text, cause, read):
    with pytest.raises(ValueError) as refusal:
        read(text)
    assert str(refusal.value).endswith(cause)


@pytest.mark.parametrize(
    ("text", "diagrams"),
    [
        ("0 -3 -1\n0 -4 inf\n12 0.5 -1\n", {0: [[-4, np.inf], [-3, -1]], 12: [[0.5, np.inf]]}),
        (",0,1\n0,0.5,1.5\n1,0.25,∞\n", {1: [[0.25, np.inf], [0.5, 1.5]]}),
        (
            '"dimension" "Birth" "Death"\n"1" 0 0 2.5\n"2" 1 1.5 Inf\n',
            {0: [[0, 2.5]], 1: [[1.5, np.inf]]},
        ),
        ("1.5,2.5,3.5,4.5,5.5,\n", {0: [[0, death + 0.5] for death in range(1, 6)]}),
        ("Run 3 of 4\n0,\t0.5\n0,\t1.5\n", {1: [[0, 0.5], [0, 1.5]]}),
        ("0,1234\n0,5678\n", {1: [[0, 1234], [0, 5678]]}),
        ("dim,birth,death\n", {}),
        ("dim;birth;death\n-;mm;mm\n1;0,25;1.5\n", {1: [[0.25, 1.5]]}),
        ("persistence intervals in dim 0:\npersistence intervals in dim 1:\n", {0: [], 1: []}),
    ],
)
def test_what_a_file_holds(text, diagrams, read):
    assert read(text) == diagrams


def test_a_name_gives_a_dimension_of_two_digits(read):
    assert read("0.5 1.5\n", "a.H10.txt") == {10: [[0.5, 1.5]]}
