"""Keeping the history from growing without end."""

from hivehive.core.db import Db, Tx
from hivehive.core.folder import MEGABYTE
from hivehive.core.services import Core
from hivehive.records.core_plugin import history

TRIM_EVERY_S = 3600
# What an entry takes beside its copy of the record.
ENTRY_BYTES = 100


class HistoryLimit:
    """Each author has a share of their own, so nobody can push another's entries out."""

    def __init__(self, core: Core) -> None:
        self._store = core.store
        self._counters = core.counters
        self._bytes_per_user = core.storage.notebook_history_mb * MEGABYTE

    async def trim(self) -> None:
        """Delete the oldest entries of everyone who is past their share."""
        if excess := await self._store.read(self._excess):
            dropped = await self._store.write(lambda tx: _drop(tx, excess))
            self._counters.add("history_entries_dropped", dropped)

    def _excess(self, db: Db) -> dict[int | None, int]:
        """By user, the id of the newest entry that does not fit."""
        sql = f"""SELECT user_id, max(id) FROM (
                      SELECT user_id, id, sum(strlen(data_json) + {ENTRY_BYTES})
                          OVER (PARTITION BY user_id ORDER BY id DESC) AS held
                      FROM {history.table})
                  WHERE held > ? GROUP BY user_id"""
        return dict(db.rows(sql, self._bytes_per_user))


def _drop(tx: Tx, excess: dict[int | None, int]) -> int:
    sql = f"DELETE FROM {history.table} WHERE user_id IS NOT DISTINCT FROM ? AND id <= ?"
    return sum(tx.value(sql, user_id, last_id) for user_id, last_id in excess.items())
