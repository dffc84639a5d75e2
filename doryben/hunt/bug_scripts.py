"""A script that shows a fault for as long as it is there."""

from dataclasses import replace

from doryben.backends.registry import BackendSpec
from doryben.backends.standalone import Source, source_of
from doryben.compare.compare import Judge
from doryben.hunt.findings import Finding
from doryben.precision import FLOAT64, parse_precision
from doryben.results.model import BackendInfo


def script_of(spec: BackendSpec, info: BackendInfo, finding: Finding) -> Source:
    """It exits 1 on a wrong answer, and otherwise crashes or hangs as the backend does."""
    example = finding.fault.example
    problem = replace(example.problem, field=spec.field or example.problem.field)
    call = source_of(spec, problem, example.threads)
    tolerance = Judge(parse_precision(info.precision), FLOAT64, problem).tolerance
    text = _SCRIPT.format(
        expected="".join(f"    {bars.tolist()},\n" for bars in finding.truth),
        call=call.text,
        relative=tolerance.relative,
        absolute=tolerance.absolute,
    )
    return replace(call, text=text)


_SCRIPT = '''\
"""Reproduces the fault that note.md describes. Exits 0 once the diagrams are right."""

import sys
from math import inf

import numpy as np
from scipy.sparse import coo_matrix

# From the textbook reduction of the boundary matrix: [birth, death] for each dimension.
expected = [
{expected}]

{call}

def close(a, b):
    return np.allclose(a, b, rtol={relative:.3g}, atol={absolute:.3g})


wrong = len(found) != len(expected)
for dim, (bars, truth) in enumerate(zip(found, expected)):
    bars = sorted(np.asarray(bars, float).reshape(-1, 2).tolist())
    print(f"H{{dim}} found:    {{bars}}\\nH{{dim}} expected: {{truth}}")
    missing = []
    for bar in truth:
        partner = next((other for other in bars if close(other, bar)), None)
        if partner:
            bars.remove(partner)
        else:
            missing.append(bar)
    wrong |= not all(close(birth, (birth + death) / 2) for birth, death in missing + bars)
print("WRONG" if wrong else "right")
sys.exit(int(wrong))
'''
