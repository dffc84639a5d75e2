"""How a suite file describes a program that is to run as a backend."""

from dataclasses import dataclass
from string import Formatter
from typing import Literal

InputFormat = Literal["points", "dense", "lower", "upper", "sparse", "dipha", "binary"]
OutputFormat = Literal["ripser", "csv", "gudhi", "npy"]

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
    float32: bool = False
    """It holds lengths in float32, whatever it prints."""
    install: str = ""
    """How to get the program, for when it is missing."""
    family: str = ""
    """The backend whose engine it shares, if any. The two then have one vote."""

    def takes(self, placeholder: str) -> bool:
        """Whether an argument holds this placeholder."""
        parts = (part for argument in self.arguments for part in Formatter().parse(argument))
        return any(name == placeholder for _, name, _, _ in parts)
