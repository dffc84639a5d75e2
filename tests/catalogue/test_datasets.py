"""Finding, downloading and replacing published data. Downloads come from a server of the test's."""

import csv
import hashlib
import io
import os
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from doryben.catalogue.cases import Case
from doryben.catalogue.datasets import Dataset, RemoteFile, all_datasets, chosen_datasets, find
from doryben.catalogue.download import fetch, obtain
from doryben.catalogue.generators import Generated
from doryben.catalogue.loading import load_case
from doryben.catalogue.suites import load_suite, select_cases
from doryben.compare.compare import Judge
from doryben.engine import solve
from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.precision import FLOAT64

CONTENT = b"0,0\n1,0\n1,1\n0,1\n"
SMALL_CASES = [case for case in load_suite("peers").cases if not case.source.large]
SMALL_CASES += select_cases(load_suite("ripser"), ["random16", "o3_*"]).cases
SHAPES = {"dragon": (2000, 3), "fractal": (512, 512), "o3": (8192, 9), "torus4": (50_000, 4)}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A data set whose file is `remote/square.csv`, as the only one of the catalogue."""
    remote = tmp_path / "remote"
    remote.mkdir()
    (remote / "square.csv").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=remote)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/square.csv"
        file = RemoteFile("square.csv", url, len(CONTENT), hashlib.sha256(CONTENT).hexdigest())
        options, stand_in = ReadOptions("points"), Generated("cube", 4)
        dataset = Dataset("square", "", "MIT", "its authors", file, options, stand_in)
        monkeypatch.setattr("doryben.catalogue.datasets.all_datasets", lambda: {"square": dataset})
        monkeypatch.setenv("DORYBEN_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("DORYBEN_OFFLINE")
        yield dataset
        server.shutdown()


def test_fetch_downloads_once(served, cli, tmp_path):
    assert "missing: doryben fetch square" in cli("list", "datasets").stdout
    cached = tmp_path / "cache/square.csv"
    first = cli("fetch")
    assert (first.returncode, first.stdout) == (0, f"square: {cached}\n")
    assert cached.read_bytes() == CONTENT
    (tmp_path / "remote/square.csv").unlink()
    assert cli("fetch", "square").returncode == 0
    assert f"available: {cached}" in cli("list", "datasets").stdout


@pytest.mark.parametrize(("content", "cause"), [(CONTENT[::-1], "wrong SHA-256"), (None, "404")])
def test_a_failed_download_leaves_nothing(content, cause, served, cli, tmp_path):
    remote = tmp_path / "remote/square.csv"
    remote.write_bytes(content) if content else remote.unlink()
    fetched = cli("fetch", "square")
    assert fetched.returncode == 2 and cause in fetched.stderr
    assert not list((tmp_path / "cache").iterdir())


def test_the_user_s_folder_comes_first_at_any_depth_under_any_name(served, tmp_path, monkeypatch):
    obtain(served.file, print)
    deep = tmp_path / "data/a/b"
    deep.mkdir(parents=True)
    (deep / "renamed.txt").write_bytes(CONTENT)
    (deep / "loop").symlink_to(tmp_path / "data")
    (tmp_path / "data/square.csv").write_bytes(CONTENT[::-1])
    monkeypatch.setenv("DORYBEN_DATA", str(tmp_path / "data"))
    notices = []
    assert obtain(served.file, notices.append) == deep / "renamed.txt"
    assert "square.csv is not used" in notices[0]


def test_a_data_folder_that_is_not_there_is_an_error(served, tmp_path, monkeypatch):
    monkeypatch.setenv("DORYBEN_DATA", str(tmp_path / "typo"))
    with pytest.raises(InputError, match="not a folder"):
        obtain(served.file, print)


def test_offline_nothing_is_downloaded(served, monkeypatch):
    monkeypatch.setenv("DORYBEN_OFFLINE", "1")
    assert load_case(Case("case", served), print).name == "case-stand-in"
    with pytest.raises(InputError, match=r"DORYBEN_OFFLINE.*doryben fetch square"):
        load_case(Case("case", served), print, stand_ins=False)
    monkeypatch.delenv("DORYBEN_OFFLINE")
    assert load_case(Case("case", served), print).name == "case"


@pytest.mark.parametrize("stand_ins", [True, False])
def test_only_fetch_downloads_a_large_data_set(served, stand_ins):
    case = Case("case", replace(served, large=True))
    loaded = load_case(case, print, stand_ins=stand_ins)
    assert loaded.problem is None and "doryben fetch square" in loaded.skipped
    fetch(case.source, print)
    assert load_case(case, print, stand_ins=stand_ins).problem.vertices == 4


def test_fetch_takes_the_hic_maps_by_name_alone(cli):
    left_out = all_datasets().keys() - {dataset.name for dataset in chosen_datasets([])}
    assert left_out == {"hic-control", "hic-auxin"}
    refused = cli("fetch", "dragn")
    assert refused.returncode == 2 and "Did you mean 'dragon'" in refused.stderr


@pytest.mark.parametrize("case", load_suite("paper").cases[:5], ids=lambda case: case.name)
def test_a_stand_in_is_marked_and_meets_no_published_result(case):
    loaded = load_case(case, print)
    assert (loaded.name, loaded.stand_in) == (f"{case.name}-stand-in", True)
    assert not loaded.figures and not loaded.diagrams
    assert loaded.problem.data.shape == SHAPES[case.source.name]


@pytest.mark.parametrize("case", SMALL_CASES, ids=lambda case: case.name)
def test_a_stand_in_has_the_kind_and_size_of_the_real_data(case, published, monkeypatch):
    stand_in = load_case(case, print).problem
    monkeypatch.setenv("DORYBEN_DATA", str(published))
    real = load_case(replace(case, threshold=0.01), print, stand_ins=False).problem
    assert (real.kind, real.data.shape) == (stand_in.kind, stand_in.data.shape)


def test_every_catalogued_hash_is_that_of_a_published_file(published, monkeypatch):
    monkeypatch.setenv("DORYBEN_DATA", str(published))
    for dataset in chosen_datasets([]):
        for file in (dataset.file, *(entry.file for entry in dataset.diagrams)):
            assert find(file, print), file.name


def test_fractal_is_made_symmetric_from_its_upper_triangle(published, monkeypatch):
    monkeypatch.setenv("DORYBEN_DATA", str(published))
    loaded = load_case(load_suite("paper").cases[1], print)
    upper = np.triu(np.loadtxt(published / "paper/fractal_r_distmat.csv", delimiter=","))
    assert np.array_equal(loaded.problem.data, upper + upper.T)
    witnesses = {entry.tool: sorted(entry.diagrams) for entry in loaded.diagrams}
    assert witnesses == {"Dory": [0, 1, 2], "Ripser": [1], "Eirene": [1, 2]}


def test_every_published_diagram_agrees_at_its_declared_precision(published, monkeypatch):
    monkeypatch.setenv("DORYBEN_DATA", str(published))
    compared = 0
    for case in select_cases(load_suite("paper"), ["dragon", "fractal", "o3", "torus4-2"]).cases:
        loaded = load_case(case, print)
        found = solve(loaded.problem, threads=2).diagrams
        for witness in loaded.diagrams:
            judge = Judge(FLOAT64, witness.precision, loaded.problem)
            for dim, bars in witness.diagrams.items():
                comparison = judge.compare(found[dim], bars, dim, finite_only=dim == 0)
                assert comparison.equal, (case.name, witness.tool, dim)
                compared += 1
    published_files = [entry for each in all_datasets().values() for entry in each.witnesses]
    assert compared == sum(entry.field == 2 for entry in published_files)


def test_only_the_diagrams_over_the_field_of_the_case_are_witnesses(published, monkeypatch):
    monkeypatch.setenv("DORYBEN_DATA", str(published))
    (o3,) = select_cases(load_suite("paper"), ["o3"]).cases
    witnesses = {p: load_case(replace(o3, field=p), print).diagrams for p in (2, 3, 11)}
    assert [(each.tool, each.field) for each in witnesses[11]] == [("Gudhi", 11)]
    assert "Gudhi" not in [each.tool for each in witnesses[2]] and not witnesses[3]


def test_list_prints_in_a_legacy_code_page(program):
    listed = program(
        "list", "datasets", env=os.environ | {"PYTHONIOENCODING": "iso8859-2"}, text=False
    )
    assert listed.returncode == 0 and b"doryben fetch torus4" in listed.stdout


def test_a_hic_case_runs_when_its_file_is_there(cli, tmp_path, monkeypatch):
    from support.contact_maps import toy, write_cool

    contacts = toy()
    (tmp_path / "data").mkdir()
    place = f"{tmp_path}/data/4DNFIFLDVASC.mcool::/resolutions/1000"
    write_cool(place, contacts.counts, weight=contacts.weights)
    monkeypatch.setenv("DORYBEN_DATA", str(tmp_path / "data"))
    flags = ["--backends", "dory,reference", "--threads", 1, "--repeat", 1, "--no-stand-ins"]
    ran = cli("run", "--suite", "paper", "--cases", "hic-*", *flags, "--out", "a")
    assert ran.returncode == 0, ran.stderr

    rows = list(csv.DictReader(io.StringIO(cli("report", "a", "--format", "csv").stdout)))
    outcomes = {(row["case"], row["status"], row["verdict"]) for row in rows}
    assert outcomes == {("hic-control", "ok", "agree"), ("hic-auxin", "skipped", "unverified")}
    assert "doryben fetch hic-auxin" in rows[-1]["reason"]
    problem = load_case(load_suite("paper").cases[5], print).problem
    assert problem.data.toarray() == pytest.approx(contacts.lengths(400))
