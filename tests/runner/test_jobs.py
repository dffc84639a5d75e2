"""The fates of a job that a cluster of one node cannot readily bring about."""

import time

import pytest

from doryben.runner.slurm.jobs import PATIENCE_SECONDS, Job


@pytest.mark.parametrize(
    ("state", "reason", "status"),
    [
        ("RUNNING", "None", None),
        ("PENDING", "Priority", None),
        ("PENDING", "QOSMaxJobsPerUserLimit", None),
        ("PENDING", "QOSMaxWallDurationPerJobLimit", "crashed"),
        ("PENDING", "PartitionTimeLimit", "crashed"),
        ("PENDING", "launch failed requeued held", "crashed"),
        ("NODE_FAIL", "", "crashed"),
        ("TIMEOUT", "", "timeout"),
        ("OUT_OF_MEMORY", "", "out-of-memory"),
    ],
)
def test_a_job_is_lost_once_it_cannot_finish(tmp_path, state, reason, status):
    loss = Job("7", tmp_path, state, reason, reason_since=time.monotonic() - 61).loss()
    assert (loss and loss.status) == status


def test_a_vanished_job_is_lost_once_the_file_system_has_had_its_time(tmp_path):
    (tmp_path / "7_0_log.out").write_text("last words")
    assert Job("7", tmp_path, "ABSENT", past_since=time.monotonic()).loss() is None
    loss = Job("7", tmp_path, "ABSENT", past_since=time.monotonic() - PATIENCE_SECONDS - 1).loss()
    assert (loss.reason, loss.log) == ("Slurm job 7 is gone and has left no result", "last words")
