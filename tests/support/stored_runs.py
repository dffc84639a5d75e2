"""Runs with chosen figures, written as `doryben run` would store them."""

import hashlib
import math

import numpy as np

from doryben.results import model
from doryben.results.model import Disagreement, DisputedBar, Verdict
from doryben.results.store import RESULTS, diagram_path, encode, open_run

MB = 1_000_000
BARS = {"h0": [[0, 0.5], [0, 0.7], [0, math.inf]], "h1": [[0.8, 1.25]]}
AWKWARD_NAMES = ("a|b", "<script>alert(1)</script>", "50%_x", "=1+1", "../../escape")


def row(backend, *times, threads=1, added=10 * MB, details=None, load=0.0, **fields):
    samples = tuple(
        model.Sample(
            repeat=repeat,
            wall_s=time,
            cpu_s=time * threads,
            peak_rss_bytes=added + 50 * MB,
            added_rss_bytes=added,
            diagrams=tuple(BARS),
            bars=tuple(map(len, BARS.values())),
            details=details or {},
            other_load=load,
        )
        for repeat, time in enumerate(times)
    )
    fields.setdefault("verdict", Verdict.AGREE if times else Verdict.UNVERIFIED)
    return model.Row(backend=backend, threads=threads, samples=samples, **fields)


def counted(count, valgrind="valgrind-3.24.0", code_path="avx2"):
    return model.Instructions(count=round(count), valgrind=valgrind, code_path=code_path)


def case(name, *rows, edges=1000, data=None, threshold=math.inf, field=2, **fields):
    given = model.Input(
        sha256=hashlib.sha256((data or name).encode()).hexdigest(),
        kind="points",
        vertices=100,
        edges=edges,
        threshold=threshold,
        max_dim=1,
        field=field,
        coordinates=3,
    )
    return model.CaseResult(name=name, rows=rows, **({"input": given} | fields))


def backend(label, **fields):
    return model.BackendInfo(label=label, **({"name": label, "version": "1.0"} | fields))


def disagreement(case_name, wrong, right):
    return Disagreement(
        case=case_name,
        dim=1,
        first=wrong,
        second=right,
        distance=0.125,
        bars=(DisputedBar(wrong, 0.8, 1.375),),
        minority=(wrong,),
        majority=(right,),
        diagnosis="another coefficient field",
    )


def run(*cases, backends=(), cpu="Test CPU", node="n1", **fields):
    """Backends that are not given are made up from the rows, in the order of their first row."""
    rows = [each for one in cases for each in one.rows]
    threaded = {each.backend for each in rows if each.threads > 1}
    known = {
        each.backend: backend(each.backend, uses_threads=each.backend in threaded) for each in rows
    }
    known |= {each.label: each for each in backends}
    defaults = {"suite": "trial", "settings": model.Settings(threads=(1, 2))}
    defaults["started"] = "2026-01-02T03:04:05+00:00"
    return model.Run(
        doryben="0.1.0",
        machine=model.Machine(node=node, cpu=cpu, cores=2, memory_bytes=8000 * MB, system="Linux"),
        backends=tuple(known.values()),
        cases=cases,
        **(defaults | fields),
    )


def store(folder, content):
    for digest, bars in BARS.items():
        diagram_path(folder, digest).parent.mkdir(parents=True, exist_ok=True)
        np.save(diagram_path(folder, digest), np.array(bars, dtype=float))
    (folder / RESULTS).write_bytes(encode(content))
    return open_run(folder)


def eventful_run():
    """Something for every section: threads, a family of models, failures and a disagreement."""

    def sized(edges):
        time, added = edges / 1e4, edges * 2000
        return case(
            f"genome-{edges}",
            row("dory", time, added=added, details={"h1_s": time / 2, "h1_columns": 1234}),
            row("dory", time / 1.6, threads=2, added=added),
            row("dory-ns", 2 * time, added=3 * added),
            row("peer", 900 * time**2, added=10 * added),
            edges=edges,
            scaling_family="genome",
            model=True,
        )

    disputed = case(
        "disputed",
        row("dory", 0.9),
        row("dory-ns", status=model.Status.TIMEOUT, reason="no answer within 5 s"),
        row("peer", 0.01, verdict=Verdict.DISAGREE),
        disagreements=(disagreement("disputed", "peer", "dory"),),
    )
    builds = [
        backend("dory", family="dory", uses_threads=True),
        backend("dory-ns", family="dory"),
    ]
    return run(sized(1000), sized(10_000), sized(100_000), disputed, backends=builds)


def named_run(*names):
    """Each name as that of a case, of a family and of a backend."""
    cases = (
        case(
            name,
            row("tool", 1),
            row("tool", 0.6, threads=2),
            row(name, 2),
            scaling_family=names[0],
            edges=1000 * number,
        )
        for number, name in enumerate(names, start=1)
    )
    return run(*cases, suite=names[0])
