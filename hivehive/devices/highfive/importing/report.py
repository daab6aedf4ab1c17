"""What an import brought over, and what it left out."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

# Opens a progress bar with a label; the bar takes how many are done of how many.
Bars = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]


@dataclass
class HighFiveReport:
    """Both count things by the words that describe them."""

    imported: Counter[str] = field(default_factory=Counter)
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        imported = ", ".join(f"{count} {what}" for what, count in self.imported.items())
        left_out = [f"Left out {count} {what}." for what, count in self.left_out.items() if count]
        return [f"Imported {imported}.", *left_out, *self.notes]
