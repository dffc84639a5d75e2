"""What a run tells of itself as it goes."""

from typing import Protocol


class Progress(Protocol):
    def tell(self, line: str) -> None:
        """A notice or a finished step, which stays."""

    def show(self, activity: str, share: float | None) -> None:
        """What is going on now, and how much of the run is done, where that is known."""
