"""What the module list says about each module's photos, in memory. It changes after a commit."""

from datetime import datetime

import msgspec

from hivehive.cameras.captures import Capture
from hivehive.core.db import Db, Tx


class Tally(msgspec.Struct, frozen=True):
    photos: int = 0
    last_received_at: datetime | None = None
    last_is_damaged: bool = False


class Tallies:
    def __init__(self) -> None:
        self._tallies: dict[str, Tally] = {}
        self.version = 0

    def of(self, module_id: str) -> Tally:
        return self._tallies.get(module_id, Tally())

    def count(self, tx: Tx, capture: Capture) -> None:
        """For one that was just added."""

        def count() -> None:
            before = self.of(capture.module_id)
            newest = max(before.last_received_at or capture.received_at, capture.received_at)
            self._tallies[capture.module_id] = Tally(before.photos + 1, newest)
            self.version += 1

        tx.after_commit(count)

    def recount(self, tx: Tx) -> None:
        """After any other change."""
        tallies = read_tallies(tx)
        tx.after_commit(lambda: self.replace(tallies))

    def replace(self, tallies: dict[str, Tally]) -> None:
        self._tallies = tallies
        self.version += 1


def read_tallies(db: Db) -> dict[str, Tally]:
    rows = db.rows(
        """SELECT module_id, count(*) FILTER (file != 'thinned'), max(received_at),
                  arg_max(damaged, id)
           FROM captures GROUP BY module_id"""
    )
    return {module_id: Tally(*values) for module_id, *values in rows}
