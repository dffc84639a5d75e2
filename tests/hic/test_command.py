import csv
import re

import gudhi
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from support.contact_maps import CHROMOSOMES, RESOLUTION, toy, write_cool, write_hic

from doryben.cli.main import main
from doryben.hic import analysis
from doryben.testing import assert_diagrams_equal

MAPS = {"control": toy(0), "treated": toy(1)}
TABLES = {"diagrams.csv", "betti.csv", "loops.bedpe", "voids.bedpe"}


def truth(lengths):
    """The diagrams by gudhi's simplex tree, from a dense matrix in which 0 is no edge."""
    tree = gudhi.SimplexTree()
    tree.insert_batch(np.arange(len(lengths))[None], np.zeros(len(lengths)))
    tree.insert_batch(np.array(lengths.nonzero()), lengths[lengths.nonzero()])
    tree.expansion(3)
    tree.compute_persistence(2, persistence_dim_max=True)
    return [tree.persistence_intervals_in_dimension(dim).reshape(-1, 2) for dim in range(3)]


def betti(bars, lengths):
    return np.array([((bars[:, 0] <= at) & (at < bars[:, 1])).sum() for at in lengths])


def diagrams_in(text):
    rows = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)
    return [rows[rows[:, 0] == dim, 1:] for dim in range(3)]


def files_in(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob("[!.]*") if file.is_file()}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    return [write_cool(folder / f"{n}.cool", m.counts, weight=m.weights) for n, m in MAPS.items()]


@pytest.fixture(scope="module")
def out(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    assert main(["hic", *map(str, files), "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of the time on a toy map."""
    for name in "plot_diagram", "plot_barcode", "save_figure":
        monkeypatch.setattr(analysis, name, lambda *_, **__: None)


def test_everything_is_written(out):
    own = {f"{role}/{name}" for role in MAPS for name in (*TABLES, "diagram.png", "barcode.png")}
    assert files_in(out) == own | {"betti.png", "change.png", "change.csv", "summary.md"}
    assert all(imread(plot).std() > 0 for plot in out.rglob("*.png"))


@pytest.mark.parametrize("role", MAPS)
def test_diagrams_and_curves_are_gudhis(out, role):
    expected = truth(MAPS[role].lengths(400))
    assert all(map(len, expected))
    assert_diagrams_equal(diagrams_in((out / role / "diagrams.csv").read_text()), expected)
    curves = pd.read_csv(out / role / "betti.csv")
    assert curves.length.tolist() == list(range(401))
    for dim, bars in enumerate(expected):
        assert curves[f"betti_{dim}"].tolist() == betti(bars, curves.length).tolist()


@pytest.mark.parametrize(("dim", "name"), [(1, "loops"), (2, "voids")])
def test_bedpe_names_the_contact_of_each_birth_most_persistent_first(out, dim, name):
    table = pd.read_csv(out / f"control/{name}.bedpe", sep="\t")
    table = table.rename(columns={"#chrom1": "chrom1"})
    lengths = MAPS["control"].lengths(400)
    assert_diagrams_equal([table[["birth", "death"]]], [truth(lengths)[dim]], precision="14 digits")
    ends = []
    for chrom, start, end in (table[[f"chrom{i}", f"start{i}", f"end{i}"]].T.values for i in "12"):
        ends.append(((start + (chrom == "chr2") * CHROMOSOMES["chr1"]) // RESOLUTION).astype(int))
        assert list(end) == [
            min(s + RESOLUTION, CHROMOSOMES[c]) for c, s in zip(chrom, start, strict=True)
        ]
    np.testing.assert_allclose(table.birth, lengths[*ends])
    assert (table.death - table.birth).is_monotonic_decreasing
    np.testing.assert_allclose(table.score, np.minimum(table.death - table.birth, 400))


def test_the_change_is_a_percentage_and_undefined_without_a_control(out):
    change = pd.read_csv(out / "change.csv")
    for dim in 1, 2:
        old, new = (betti(truth(each.lengths(400))[dim], change.length) for each in MAPS.values())
        expected = [100 * (b - a) / a if a else np.nan for a, b in zip(old, new, strict=True)]
        np.testing.assert_allclose(change[f"percent_change_{dim}"], expected)


def test_a_difference_in_depth_is_noted(cli, files, out, tmp_path, no_plots):
    deep = write_cool(tmp_path / "deep.cool", 2 * toy().counts, weight=toy().weights)
    done = cli("hic", files[0], deep)
    assert "treated map has 2.00 times the contacts" in done.stdout
    assert done.stdout == (tmp_path / "hic-results/summary.md").read_text()
    assert "sequencing depth" not in (out / "summary.md").read_text()


@pytest.mark.parametrize(
    ("chromosomes", "message"),
    [
        ({"chr1": 25_000, "chrX": 14_500}, "chr2:0-1000 against chrX:0-1000"),
        ({"chr1": 50_000}, "40 against 50"),
    ],
)
def test_maps_with_different_bins_are_refused(cli, files, tmp_path, chromosomes, message):
    other = write_cool(tmp_path / "b.cool", toy().counts, chromosomes=chromosomes)
    done = cli("hic", files[0], other, "--weights", "none")
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "hic-results").exists()


@pytest.mark.parametrize("threshold", ["0", "-1", "inf", "nan"])
def test_the_threshold_must_be_a_length(cli, files, threshold):
    done = cli("hic", files[0], "--threshold", threshold)
    assert (done.returncode, "threshold" in done.stderr) == (2, True)


def test_a_map_without_edges_says_so_and_is_still_drawn(cli, files, tmp_path):
    done = cli("hic", files[0], "--threshold", "0.001", "--max-dim=1", "--plot-format=svg")
    assert (done.returncode, "no edge up to the threshold" in done.stdout) == (0, True)
    assert (tmp_path / "hic-results/betti.svg").exists()


def test_results_are_replaced_whole_or_not_at_all(cli, files, tmp_path, monkeypatch, no_plots):
    folder = tmp_path / "hic-results"
    cli("hic", *files)
    (folder / "notes.txt").write_text("mine")
    earlier = {name: (folder / name).read_bytes() for name in files_in(folder)}

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(analysis, "summary", interrupt)
        assert cli("hic", files[1]).returncode == 130
    assert {name: (folder / name).read_bytes() for name in files_in(folder)} == earlier
    assert cli("hic", files[1], "--max-dim=1").returncode == 0
    kept = {f"control/{name}" for name in TABLES - {"voids.bedpe"}}
    assert files_in(folder) == kept | {"summary.md", "notes.txt"}


def test_a_region_keeps_its_place_on_the_genome(cli, files, tmp_path, no_plots):
    assert cli("hic", files[0], "--region", "chr1:5k-25k").returncode == 0
    table = pd.read_csv(tmp_path / "hic-results/control/loops.bedpe", sep="\t")
    lengths = toy().lengths(400)
    assert len(table) == len(truth(lengths[5:25, 5:25])[1])
    np.testing.assert_allclose(table.birth, lengths[table.start1 // 1000, table.start2 // 1000])


def test_a_hic_file_gives_the_diagrams_of_its_cool(cli, tmp_path):
    counts, divisors = toy().counts, np.float32(1 / toy().weights).astype(float)
    saved = (
        write_hic(tmp_path / "a.hic", counts, divisors=divisors),
        write_cool(tmp_path / "a.cool", counts, KR=divisors),
    )
    juicer, cool = (cli("compute", each, "--weights=KR", "--max-dim=2").stdout for each in saved)
    assert juicer == cool
    expected = truth(toy().lengths(weights=1 / divisors))
    assert_diagrams_equal(diagrams_in(juicer), expected, precision="14 digits")


def test_a_map_works_in_a_run(cli, files):
    flags = "--region=chr1", "--threshold=400", "--backends=dory,reference", "--threads=1"
    assert cli("run", files[0], *flags, "--repeat=1", "--out=a").returncode == 0
    rows = csv.DictReader(cli("report", "a", "--format=csv").stdout.splitlines())
    assert [row["verdict"] for row in rows] == ["agree", "agree"]


@pytest.mark.parametrize(
    ("name", "edges", "bars"),
    [
        ("rao2017_chr1_control.mcool", "21,663", ["499", "71", "24"]),
        ("rao2017_chr1_auxin.mcool", "21,821", ["499", "53", "11"]),
        ("CN.mm9.10000kb.cool", "19,712", ["278", "105", "57"]),
    ],
)
def test_published_maps_have_their_known_bars(cli, published, name, edges, bars, no_plots):
    text = cli("hic", published / "hic" / name).stdout
    assert re.findall(r"H\d bars \(\w+\) *\| *(\d+)", text) == bars
    assert re.search(rf"Edges *\| *{edges}", text)
