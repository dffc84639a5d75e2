import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

import doryben

TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools/check_genome.py"))


def check():
    return CliRunner().invoke(TOOL["main"], ["--bins", "5000"])


def test_a_small_genome_passes():
    done = check()
    assert (done.exit_code, done.output.count(": yes")) == (0, 2)


@pytest.mark.parametrize(
    ("dim", "spoiled_threads", "line"),
    [(0, (1, 2), "spanning forest: NO"), (1, (2,), "equal 1: NO")],
)
def test_one_moved_death_fails(dim, spoiled_threads, line, monkeypatch):
    persistence = doryben.persistence

    def spoiled(*args, threads, **options):
        diagrams = [bars.copy() for bars in persistence(*args, threads=threads, **options)]
        if threads in spoiled_threads:
            diagrams[dim][0, 1] = 399.5
        return diagrams

    monkeypatch.setattr(doryben, "persistence", spoiled)
    done = check()
    assert done.exit_code == 1
    assert line in done.output
