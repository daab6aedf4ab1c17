"""Ending a station without warning: by a kill and a power cut in turn, or by kills alone."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tools.faults.card import Card, mounted_card
from tools.faults.drill import NotPossibleHere, watch_for
from tools.harness.processes import Process


@dataclass
class Interruptions:
    """The station's data belongs below `place`."""

    place: Path
    card: Card | None
    kills: int = 0
    cuts: int = 0

    def interrupt(self, server: Process) -> None:
        if self.card and self.cuts < self.kills:
            self.card.cut_power(server)
            self.cuts += 1
        else:
            server.kill()
            self.kills += 1

    async def interrupt_at(
        self, sign: Callable[[], object], server: Process, delay_s: float = 0
    ) -> bool:
        """Whether the sign came. In a thread, as the event loop would be too late."""

        def watch() -> bool:
            has_come = watch_for(sign)
            if delay_s:
                time.sleep(delay_s)
            self.interrupt(server)
            return has_come

        return await asyncio.to_thread(watch)

    def __str__(self) -> str:
        cuts = f"{self.cuts} power cuts" if self.card else "no power cut (needs root, loop devices)"
        return f"{self.kills} kills and {cuts}"


@contextmanager
def interruptions_in(folder: Path) -> Iterator[Interruptions]:
    with ExitStack() as stack:
        try:
            card = stack.enter_context(mounted_card(folder))
        except NotPossibleHere:
            card = None
        yield Interruptions(card.place if card else folder, card)
