"""Bars as BEDPE, for a genome browser: each at the two bins whose contact gave birth to it."""

from collections.abc import Iterator
from itertools import count
from typing import BinaryIO

import msgspec
import numpy as np

from doryben.array_types import Floats, Labels
from doryben.diagrams import Diagram
from doryben.formats.contact_maps import Bins

_HEADER = (
    b"#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tname\tscore\tstrand1\tstrand2\tbirth\tdeath\n"
)
_CHUNK = 1 << 15


def write_bedpe(
    stream: BinaryIO,
    bars: Diagram,
    birth_edges: Labels,
    bins: Bins,
    *,
    name: str,
    threshold: float,
) -> None:
    """Most persistent first. The score is the persistence, with the threshold for infinity."""
    places = np.fromiter(_places(bins), dtype=object, count=len(bins))
    line = b"%b\t%b\t" + name.encode() + b"_%d\t%b\t.\t.\t%b\t%b\n"
    # Stable, so that the bars that never die stay in the order of their births.
    order = np.argsort(bars[:, 0] - bars[:, 1], kind="stable")
    stream.write(_HEADER)
    for start in range(0, len(order), _CHUNK):
        chunk = order[start : start + _CHUNK]
        births, deaths = bars[chunk].T
        firsts, seconds = places[np.sort(birth_edges[chunk], axis=1).T].tolist()
        numbers = map(_texts, (np.minimum(deaths - births, threshold), births, deaths))
        stream.write(b"".join(map(line.__mod__, zip(firsts, seconds, count(start + 1), *numbers))))


def _places(bins: Bins) -> Iterator[bytes]:
    names = [name.encode() for name in bins.chromosomes]
    for chromosome, start, end in zip(bins.chromosome_ids, bins.starts, bins.ends, strict=True):
        yield b"%b\t%d\t%d" % (names[chromosome], start, end)


def _texts(numbers: Floats) -> list[bytes]:
    """The shortest text that reads back exactly. The JSON encoder is far quicker than `repr`."""
    return msgspec.json.encode(numbers.tolist())[1:-1].replace(b"null", b"inf").split(b",")
