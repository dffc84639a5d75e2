import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

from doryben.catalogue import genome
from doryben.formats.contact_maps import read_contact_map

pytest.importorskip("cooler", reason="needs the extra `hic`")
TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools/model_cool.py"))


def test_the_file_holds_the_model_among_ten_times_as_many_pixels(tmp_path):
    file, model = tmp_path / "model.cool", genome.contact_model(8000, 0)
    done = CliRunner().invoke(TOOL["main"], [str(file), "--bins", "8000"])
    assert f"{10 * model.nnz:,} pixels" in done.output
    assert (read_contact_map(file, threshold=genome.THRESHOLD).edges != model).nnz == 0
