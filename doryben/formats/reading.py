"""What the steps of reading one file share, and what they find."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from doryben.errors import InputError
from doryben.formats.options import ReadOptions
from doryben.inputs.origin import Origin, in_brackets

AS_POINTS = "If its rows are points, pass --kind points."


@dataclass(frozen=True)
class Reading:
    """One file being read: its name, the user's options, and the notes so far."""

    name: str
    options: ReadOptions
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Record something that was left out or assumed."""
        self.notes.append(text)

    def origin(self, cell: Callable[[int, int], str] = in_brackets) -> Origin:
        """The words for the checks of an array from this file."""
        return Origin(self.name, cell, as_points=AS_POINTS, note=self.note)

    def fault(self, place: str, cause: str) -> InputError:
        """The error for one bad place."""
        return self.origin().fault(place, cause)

    def refusal(self, predicate: str) -> InputError:
        """The error for the file as a whole: `predicate` goes on from its name."""
        return InputError(f"{self.name} {predicate}")

    def expect(self, what: str, *kinds: str) -> None:
        """Refuse a --kind that the file's own format contradicts."""
        if self.options.kind not in (None, *kinds):
            raise self.refusal(f"is {what}, so --kind {self.options.kind} cannot apply")

    def refuse_options(self, names: Iterable[str], what: str) -> None:
        """Refuse any of these options, which mean nothing for a file that is `what`."""
        for name in names:
            if getattr(self.options, name) is not None:
                raise self.refusal(f"is {what}, so --{name.replace('_', '-')} cannot apply")

    def choose(self, names: Sequence[str], thing: str) -> str:
        """The array or sheet that the user named, or else the only one."""
        wanted, listing = self.options.array, ", ".join(map(repr, names))
        if not names:
            raise self.refusal(f"is empty: it holds no {thing}")
        if wanted is None and len(names) > 1:
            raise self.refusal(
                f"holds several {thing}s: {listing}. Choose one with --{thing} NAME."
            )
        if wanted is not None and wanted not in names:
            raise self.refusal(f"has no {thing} {wanted!r}. It holds {listing}.")
        return names[0] if wanted is None else wanted

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """For calls into a library, whose errors on a damaged file can be of any type."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.refusal(f"is truncated or damaged, as {what}: {cause}") from None


@dataclass(frozen=True)
class Content:
    """The array that a file holds, with its values not yet checked."""

    data: Any
    origin: Origin
    distances: bool
    """False when the rows of `data` are points."""
    labels: NDArray[Any] | None = None
