import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support.contact_maps import BINS, toy, write_cool, write_hic

from doryben import limits
from doryben.errors import InputError
from doryben.formats.contact_maps import cool, is_contact_map, juicer, read_contact_map

h5py = pytest.importorskip("h5py")

TOY = toy()
DIVISORS = np.round(1 / TOY.weights)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(cool, "CHUNK", 97)
    monkeypatch.setattr(juicer, "STRIP", 7)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    for size, counts in (2000, TOY.counts[:21, :21]), (1000, TOY.counts):
        write_cool(f"{folder}/map.mcool::/resolutions/{size}", counts, size=size)
    return {
        "cool": write_cool(folder / "map.cool", TOY.counts, weight=TOY.weights, KR=DIVISORS),
        "square": write_cool(folder / "square.cool", TOY.counts, square=True, KR=DIVISORS),
        "mcool": folder / "map.mcool",
        "hic": write_hic(folder / "map.hic", TOY.counts, divisors=DIVISORS),
    }


def lengths(path, **options):
    return read_contact_map(path, **options).edges.toarray()


def test_a_length_is_the_inverse_of_the_balanced_count(files):
    assert np.array_equal(lengths(files["cool"], threshold=100), TOY.lengths(100))
    assert read_contact_map(files["cool"], threshold=1).contacts == np.triu(TOY.counts).sum()


def test_an_edge_equal_to_the_threshold_is_in(files):
    longest = TOY.lengths(100).max()
    assert lengths(files["cool"], threshold=longest).max() == longest
    assert lengths(files["cool"], threshold=np.nextafter(longest, 0)).max() < longest


@pytest.mark.parametrize("kind", ["cool", "square", "hic"])
@pytest.mark.parametrize(
    ("region", "part", "first"),
    [
        (None, slice(None), "chr1:0-1000"),
        ("chr2", slice(25, None), "chr2:0-1000"),
        ("chr1:3,500-20k", slice(3, 20), "chr1:3000-4000"),
        ("chr2:2000-99M", slice(27, None), "chr2:2000-3000"),
    ],
)
def test_juicers_weights_divide_in_every_format_and_region(files, kind, region, part, first):
    found = read_contact_map(files[kind], threshold=100.5, weights="KR", region=region)
    expected = TOY.lengths(100.5, 1 / DIVISORS)[part, part]
    assert np.allclose(found.edges.toarray(), expected, rtol=1e-14, atol=0)
    assert found.bins.label(0) == first
    assert found.contacts == np.triu(TOY.counts[part, part]).sum()


@pytest.mark.parametrize("weights", ["none", "KR"])
def test_a_hic_file_gives_the_same_edges_and_bins_as_its_cool(files, weights):
    hic, cooled = (read_contact_map(files[kind], weights=weights) for kind in ("hic", "cool"))
    for column in "row", "col", "data":
        assert np.array_equal(getattr(hic.edges, column), getattr(cooled.edges, column))
    assert hic.bins.labels() == cooled.bins.labels()


def test_a_column_that_says_how_it_applies_is_believed(tmp_path):
    path = write_cool(tmp_path / "a.cool", TOY.counts, KR=TOY.weights, mine=1 / TOY.weights)
    with h5py.File(path, "r+") as file:
        file["bins/KR"].attrs["divisive_weights"] = False
        file["bins/mine"].attrs["divisive_weights"] = True
    for name in "KR", "mine":
        assert np.allclose(lengths(path, weights=name), TOY.lengths())


@pytest.mark.parametrize("name", ["weight", "VC"])
def test_a_bin_without_a_usable_weight_is_a_vertex_without_edges(tmp_path, name):
    weights = TOY.weights.copy()
    weights[[0, 7, BINS - 1]] = np.nan, 0, np.inf
    found = read_contact_map(
        write_cool(tmp_path / "a.cool", TOY.counts, **{name: weights}), weights=name
    )
    assert found.edges.shape == (BINS, BINS)
    assert {*found.edges.row, *found.edges.col} == set(range(BINS)) - {0, 7, BINS - 1}
    assert found.notes[-1].endswith("no edges: 3")


def test_a_resolution_is_chosen_by_flag_or_by_path(files):
    assert len(read_contact_map(files["mcool"], resolution=2000, weights="none").bins) == 21
    inner = Path(f"{files['mcool']}::/resolutions/1000")
    assert is_contact_map(inner)
    assert np.array_equal(lengths(inner, weights="none"), TOY.lengths(weights=np.ones(BINS)))


def test_a_hic_file_with_several_resolutions_lists_them(tmp_path):
    path = write_hic(tmp_path / "a.hic", TOY.counts, resolutions=(1000, 2000))
    assert len(read_contact_map(path, resolution=2000, weights="none").bins) == 21
    with pytest.raises(InputError, match="resolutions 1000, 2000: choose"):
        read_contact_map(path)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("mcool", {}, "resolutions 1000, 2000: choose one with --resolution"),
        ("mcool", {"resolution": 5}, "no resolution 5, only 1000, 2000"),
        ("cool", {"resolution": 5}, "no resolution 5, only 1000"),
        ("mcool", {"resolution": 1000}, "`cooler balance`.*--weights none"),
        ("square", {}, "has KR. Choose one with --weights NAME"),
        ("hic", {}, "has KR. Choose one with --weights NAME"),
        ("cool", {"weights": "wieght"}, "Did you mean 'weight'"),
        ("cool", {"region": "Chr2"}, "no chromosome 'Chr2'. Did you mean 'chr2'"),
        ("cool", {"region": "chr1:x"}, "not a region"),
        ("cool", {"region": "chr1:9-2"}, "not a region"),
        ("cool", {"region": "chr1:500-500"}, "is empty"),
        ("cool", {"region": "chr2:1M-2M"}, "past the end of chr2"),
    ],
)
def test_a_bad_choice_names_the_file_and_the_way_out(files, kind, options, message):
    with pytest.raises(InputError, match=f"{files[kind].name}: .*{message}"):
        read_contact_map(files[kind], **options)


def test_a_wrong_group_lists_the_right_ones(files):
    with pytest.raises(InputError, match="no contact map at /x, only /resolutions/1000"):
        read_contact_map(Path(f"{files['mcool']}::/x"))


@pytest.mark.parametrize(("above", "below"), [(5, 6), (0, 6), (5, 0)])
def test_an_asymmetric_map_names_the_pair_whatever_the_threshold(tmp_path, above, below):
    counts = TOY.counts.copy()
    counts[3, 38], counts[38, 3] = above, below
    path = write_cool(tmp_path / "a.cool", counts, square=True)
    with pytest.raises(InputError, match=rf"\[3, 38\] is {above} and \[38, 3\] is {below}"):
        read_contact_map(path, weights="none", threshold=0)


@pytest.mark.parametrize(
    ("column", "place", "value", "message"),
    [
        ("pixels/count", 2, -1, "negative or not finite"),
        ("pixels/count", 2, np.nan, "negative or not finite"),
        ("pixels/bin2_id", -1, 0, "below the diagonal"),
        ("pixels/bin2_id", slice(2, 4), 39, "chr1:0-1000 and chr2:14000-14500 is stored twice"),
        ("pixels/bin2_id", 2, BINS, "outside the table of bins"),
        ("bins/weight", 4, -0.5, "negative at chr1:4000-5000"),
        ("bins/chrom", 4, 9, "damaged"),
    ],
)
def test_impossible_content_is_refused(tmp_path, column, place, value, message):
    path = write_cool(tmp_path / "a.cool", TOY.counts.astype(float), weight=TOY.weights)
    with h5py.File(path, "r+") as file:
        file[column][place] = value
    with pytest.raises(InputError, match=message):
        read_contact_map(path)


@pytest.mark.parametrize("kind", ["cool", "hic"])
@pytest.mark.parametrize("share", [0, 0.01, 0.5])
def test_a_truncated_file_is_refused(files, tmp_path, kind, share):
    content = files[kind].read_bytes()
    path = tmp_path / files[kind].name
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"damaged or incomplete|first bytes"):
        read_contact_map(path, weights="none")


def test_maps_are_known_by_their_content_too(files, tmp_path):
    for kind in "cool", "hic":
        (tmp_path / "download").write_bytes(files[kind].read_bytes())
        assert is_contact_map(tmp_path / "download")
    (tmp_path / "points").write_text("HIC,x\n1,2\n")
    assert not any(map(is_contact_map, (tmp_path / "points", tmp_path, tmp_path / "absent")))


@pytest.mark.parametrize(("kind", "package"), [("cool", "cooler"), ("hic", "hictkpy")])
def test_without_the_extra_the_message_says_how_to_install_it(files, monkeypatch, kind, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf'needs {package}.*pip install "\.\[hic\]"'):
        read_contact_map(files[kind])


@pytest.fixture(scope="module")
def many_pixels(tmp_path_factory):
    counts = np.ones((1000, 1000), dtype=np.int32) + np.eye(1000, k=1, dtype=np.int32)
    return write_cool(tmp_path_factory.mktemp("big") / "a.cool", counts, chromosomes={"c": 10**6})


def test_memory_follows_the_edges_and_not_the_pixels(many_pixels, monkeypatch):
    monkeypatch.setattr(cool, "CHUNK", 5000)
    tracemalloc.start()
    try:
        edges = read_contact_map(many_pixels, threshold=0.5, weights="none").edges
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert edges.nnz == 999
    assert peak < 2 * 500_500  # bytes a pixel


def test_more_edges_than_fit_are_a_memory_error(files, monkeypatch):
    monkeypatch.setattr("doryben.formats.contact_maps.filtration._BYTES_TO_SORT_AN_EDGE", 10**7)
    monkeypatch.setattr(limits, "available_memory", lambda: 10**9)
    with pytest.raises(MemoryError, match="a smaller threshold"):
        read_contact_map(files["cool"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("hg19.GM12878-MboI.matrix.2000kb.cool", {}, "`cooler balance`.*--weights none"),
        ("toy.symm.upper.2.mcool", {}, "resolutions 2, 4, 8, 16, 32"),
        ("toy.symm.upper.2.mcool", {"resolution": 32}, "`cooler balance`.*--weights none"),
        ("toy.asymm.2.cool", {}, "`cooler balance`.*--weights none"),
        ("toy.asymm.2.cool", {"weights": "none"}, r"\[0, 8\] is 2 and \[8, 0\] is 0"),
    ],
)
def test_published_maps_that_cannot_be_read_as_they_are(published, name, options, message):
    with pytest.raises(InputError, match=message):
        read_contact_map(published / "hic" / name, **options)


def test_an_old_cooler_opens(published):
    found = read_contact_map(published / "hic/hg19.GM12878-MboI.matrix.2000kb.cool", weights="none")
    assert (len(found.bins), found.contacts) == (1561, 100_000)
