"""The likely cause of a disagreement. A cause is named only if it accounts for every bar."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from doryben.compare.causes import essential_bars, fields, lengths, triangles
from doryben.compare.causes.evidence import Diagnosis, Evidence
from doryben.compare.compare import Comparison, Judge
from doryben.compare.matching import malformed
from doryben.compare.witness import Witness

_CARELESS_FLOAT64 = 1e-10


UNKNOWN = Diagnosis("unknown", "no known pattern")


def diagnose(
    first: Witness,
    second: Witness,
    comparisons: Mapping[int, Comparison],
    judge: Judge,
    *,
    blame_first: bool = False,
) -> Diagnosis:
    """The likeliest reason why two witnesses differ, from their comparisons in all dimensions."""
    return next(diagnoses(first, second, comparisons, judge, blame_first=blame_first), UNKNOWN)


def diagnoses(
    first: Witness,
    second: Witness,
    comparisons: Mapping[int, Comparison],
    judge: Judge,
    *,
    blame_first: bool = False,
) -> Iterator[Diagnosis]:
    """Every cause that fits, the likeliest first."""
    evidence = Evidence(first, second, comparisons, judge)
    sides = evidence, evidence.reversed
    for side in sides:
        if any(malformed(c.only_first).any() for c in side.disputed.values()):
            text = f"{side.suspect.name} gives a NaN, or a bar that dies before it is born"
            yield Diagnosis("malformed-bars", text)
            return
    suspects = sides[:1] if blame_first else sides
    found = None
    for found in filter(None, (pattern(side) for pattern in _PATTERNS for side in suspects)):
        yield found
    if judge.tolerance.relative >= _CARELESS_FLOAT64:
        return
    # Distances from dot products are off in their last digits, which hides every other pattern.
    judge = replace(judge, override=replace(judge.tolerance, relative=_CARELESS_FLOAT64))
    comparisons = first.compare(second, judge)
    if all(comparison.equal for comparison in comparisons.values()):
        text = f"rounding: no endpoint is off by over {_CARELESS_FLOAT64:g} of itself"
        yield Diagnosis("rounding", text)
    elif not found:
        yield from diagnoses(first, second, comparisons, judge, blame_first=blame_first)


# Where two fit the same evidence, the earlier one is the likelier.
_PATTERNS = (
    fields.declared_fields,
    essential_bars.all_cut_off,
    essential_bars.threshold_left_out,
    fields.torsion,
    essential_bars.essential_missing,
    essential_bars.cut_off,
    lengths.radius,
    lengths.squares,
    lengths.factor,
    lengths.float32,
    triangles.other_triangle,
    triangles.asymmetric_matrix,
    fields.torsion_in_loops,
)
