"""How a suite file describes a program that is to run as a backend."""

from dataclasses import dataclass
from typing import Literal

InputFormat = Literal["points", "dense", "lower", "upper", "sparse", "dipha", "binary"]
OutputFormat = Literal["ripser", "csv", "gudhi"]

PLACEHOLDERS = ("input", "output", "format", "dimension", "threshold", "threads", "field")


@dataclass(frozen=True)
class Program:
    """An argument list with placeholders, and the files that the program reads and writes."""

    name: str
    arguments: tuple[str, ...]
    reads: dict[InputFormat, str]
    """The formats that it takes, best first, each with the word that `{format}` stands for."""
    writes: OutputFormat
    precision: str
    version: str
    folder: str
    """The suite file's folder, in which the program runs."""
