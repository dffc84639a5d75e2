"""A run on a cluster: each case goes out as a job, and its samples come back as they finish."""

import time
from dataclasses import dataclass

from msgspec.structs import replace

from doryben.runner.ledger import CaseEntry, Ledger
from doryben.runner.slurm.jobs import Job, Queue
from doryben.runner.slurm.partition import Partition
from doryben.support.units import counted

DEFAULT_PARALLEL_JOBS = 8

_POLL_SECONDS = 0.25
_MOST_SECONDS_BETWEEN_QUESTIONS = 15.0


@dataclass
class _Sent:
    entry: CaseEntry
    job: Job
    events_taken: int = 0
    finished: bool = False


def measure_on_cluster(ledger: Ledger, partition: Partition) -> None:
    """Returns when every case is finished or lost."""
    queue = Queue(ledger.folder.scratch, partition.name, ledger.run.request.account)
    dispatcher = _Dispatcher(ledger, partition, queue)
    try:
        with queue:
            dispatcher.run()
    except KeyboardInterrupt:
        for sent in dispatcher.out:
            dispatcher.collect(sent)
        raise


class _Dispatcher:
    def __init__(self, ledger: Ledger, partition: Partition, queue: Queue) -> None:
        self._ledger = ledger
        self._partition = partition
        self._queue = queue
        self._unsent = list(ledger.entries)
        self.out: list[_Sent] = []
        self._changed = self._asked = time.monotonic()

    def run(self) -> None:
        while self._unsent or self.out:
            self._send_what_may_go()
            running = sum(sent.job.state == "RUNNING" for sent in self.out)
            self._ledger.show(f"{running} of {counted(len(self.out), 'job')} running")
            time.sleep(_POLL_SECONDS)
            self._ask_slurm_if_due()
            for sent in list(self.out):
                self.collect(sent)
                self._settle(sent)

    def collect(self, sent: _Sent) -> None:
        """Store what the job has done since the last look."""
        bulletin = sent.job.bulletin()
        if bulletin is None:
            return
        events = bulletin.events[sent.events_taken :]
        if events and not any(row.samples for case in self._ledger.run.cases for row in case.rows):
            self._ledger.store_machine(bulletin.machine)
        for event in events:
            sent.entry.record(event.row, event.log)
            sent.events_taken += 1
        sent.entry.round_finished()
        if bulletin.finished and not sent.finished:
            sent.finished, self._changed = True, time.monotonic()

    def _send_what_may_go(self) -> None:
        """A case waits for the smaller ones of its family, whose time-outs it need not repeat."""
        most = self._ledger.run.request.parallel_jobs or DEFAULT_PARALLEL_JOBS
        for entry in list(self._unsent):
            busy = {sent.entry.case.family for sent in self.out} - {""}
            if len(self.out) < most and entry.case.family not in busy:
                self._unsent.remove(entry)
                self._send(entry)

    def _send(self, entry: CaseEntry) -> None:
        assignment, given = entry.begin(), entry.case.input
        if assignment is None or given is None:
            entry.finish()
            return
        seconds = self._ledger.run.request.job_seconds
        job = self._queue.submit(assignment, self._partition.resources(assignment, given, seconds))
        self.out.append(_Sent(entry, job))
        self._changed = time.monotonic()
        self._ledger.progress.tell(f"{entry.case.name}: sent as Slurm job {job.id}")

    def _ask_slurm_if_due(self) -> None:
        """Less often the longer nothing has happened: one controller serves the whole cluster."""
        now = time.monotonic()
        if now - self._asked >= min(
            0.5 + (now - self._changed) / 8, _MOST_SECONDS_BETWEEN_QUESTIONS
        ):
            self._asked = now
            self._queue.refresh()

    def _settle(self, sent: _Sent) -> None:
        if not (sent.finished and sent.job.is_over):
            loss = sent.job.loss()
            if loss is None:
                return
            self._queue.cancel(sent.job)
            for row in sent.entry.waiting_rows():
                lost = replace(row, status=loss.status, reason=loss.reason, lost=True)
                sent.entry.record(lost, loss.log)
        self.out.remove(sent)
        sent.entry.finish()
