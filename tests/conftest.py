import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

PUBLISHED = Path(os.environ.get("DORYBEN_DATA") or Path(__file__).parents[2] / "shared/datasets")
PUBLISHED = PUBLISHED.resolve()


@pytest.fixture(autouse=True, scope="session")
def isolated_environment(tmp_path_factory):
    """No test sees the network, the user's data or cache, or a CI job's summary."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DORYBEN_OFFLINE", "1")
        patch.setenv("DORYBEN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("DORYBEN_DATA", raising=False)
        patch.delenv("GITHUB_STEP_SUMMARY", raising=False)
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell's background job ignores SIGINT, and so would each program that a test starts."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture(scope="session")
def published():
    """The folder of published data, which is not part of the repository."""
    if not (PUBLISHED / "paper").is_dir():
        pytest.skip("needs the published data: set DORYBEN_DATA to its folder")
    return PUBLISHED


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in an empty folder. Quicker than `program`."""
    from doryben.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def program(tmp_path):
    """Runs the real program, in an empty folder."""

    def run(*arguments, launcher=(), **options):
        options = {"cwd": tmp_path, "text": True, "timeout": 300} | options
        command = [*launcher, sys.executable, "-m", "doryben", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, check=False, **options)

    return run
