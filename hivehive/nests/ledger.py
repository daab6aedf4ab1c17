"""What follows every write to a module's nests: counts in memory, and events."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.store import Store
from hivehive.fleet.devices import Device
from hivehive.nests import words
from hivehive.nests.events import NestChanged, NestsRevised
from hivehive.nests.history import id_list, revise
from hivehive.nests.layouts import drop_sightings, fit_to_photos, remove_layouts, remove_nests
from hivehive.nests.naming import Name, nests_named
from hivehive.nests.status import Change

# A change confirmed longer ago than this, as in an imported folder, is no news.
NEWS_FOR = timedelta(days=3)


class Counts(msgspec.Struct, frozen=True):
    """Of the current layout, but `hatches` are the confirmed openings of all time."""

    nests: int = 0
    sealed: int = 0
    empty: int = 0
    hatches: int = 0


class Ledger:
    def __init__(self, store: Store, clock: Clock, zone: tzinfo) -> None:
        self._store = store
        self._clock = clock
        self._zone = zone
        self._counts: dict[str, Counts] = {}
        self._revisions: Counter[str] = Counter()
        # Grows whenever any counts change: the key for a cache that is never stale.
        self.version = 0
        # Any revision can leave photos waiting to be read again.
        self.may_have_stale = True

    async def open(self) -> None:
        self._counts = await self._store.read(lambda db: _count(db, None))

    def counts(self, module_id: str) -> Counts:
        return self._counts.get(module_id, Counts())

    def revision(self, module_id: str) -> int:
        """Grows whenever the module's layouts or nests change."""
        return self._revisions[module_id]

    def revised(self, tx: Tx, module_id: str) -> None:
        """Call it last in a write that changed the module's layouts, nests or their history."""
        counts = _count(tx, module_id).get(module_id, Counts())

        def remember() -> None:
            self._revisions[module_id] += 1
            self.may_have_stale = True
            self.version += counts != self.counts(module_id)
            self._counts[module_id] = counts

        tx.after_commit(remember)
        tx.publish(NestsRevised(module_id))

    def announce(self, tx: Tx, events: Sequence[Change]) -> None:
        """Publish those newly confirmed changes that are recent and were never told before."""
        oldest = self._clock.now().astimezone(self._zone).date() - NEWS_FOR
        for change in events:
            if not change.previous_day or (change.confirmed_day or date.min) < oldest:
                continue
            for module_id, bee_type, index in tx.rows(
                """SELECT module_id, bee_type, nest_index FROM shown_nests
                   WHERE id = ? AND coalesce(announced_until <= ?, true)""",
                change.nest_id,
                change.day,
            ):
                sql = "UPDATE nests SET announced_until = ? WHERE id = ?"
                tx.run(sql, change.confirmed_day, change.nest_id)
                name = (module_id, words.nest_id(change.nest_id), bee_type, index)
                kind = words.change_kind(change.state)
                tx.publish(NestChanged(*name, kind, change.previous_day, change.day))

    def forget(self, tx: Tx, module_id: str, capture_ids: Sequence[int]) -> None:
        """Make the history what it would be without these photos. The owner's word stays."""
        gone = tx.rows(
            f"DELETE FROM analyses WHERE capture_id IN {id_list(capture_ids)} RETURNING filename"
        )
        if gone:
            sql = "DELETE FROM reported_detections WHERE module_id = ? AND filename IN ?"
            tx.run(sql, module_id, [filename for (filename,) in gone])
            drop_sightings(tx, module_id, capture_ids)
            self.revised(tx, module_id)

    def redate(self, tx: Tx, module_id: str, capture_id: int, taken_at: datetime) -> None:
        """Move an analysed photo, with the owner's word on it, to another time."""
        rows = tx.rows(
            "SELECT taken_at, day, layout_id FROM analyses WHERE capture_id = ?", capture_id
        )
        if not rows:
            return
        old_at, old_day, layout_id = rows[0]
        day = taken_at.astimezone(self._zone).date()
        for table in ("analyses", "detections", "nest_corrections"):
            sql = f"UPDATE {table} SET taken_at = ?, day = ? WHERE capture_id = ?"
            tx.run(sql, taken_at, day, capture_id)
        for column in ("found_at", "open_look_at"):
            sql = f"UPDATE nests SET {column} = ? WHERE layout_id = ? AND {column} = ?"
            tx.run(sql, taken_at, layout_id, old_at)
        tx.run("UPDATE analyses SET stale = true WHERE capture_id = ?", capture_id)
        shown = tx.rows("SELECT nest_id FROM detections WHERE capture_id = ?", capture_id)
        revise(tx, [nest_id for (nest_id,) in shown], min(day, old_day))
        fit_to_photos(tx, module_id)
        self.revised(tx, module_id)

    def forget_module(self, tx: Tx, device: Device) -> None:
        def ids_in(table: str) -> list[int]:
            return [r[0] for r in tx.rows(f"SELECT id FROM {table} WHERE module_id = ?", device.id)]

        tx.run("DELETE FROM analyses WHERE module_id = ?", device.id)
        tx.run("DELETE FROM reported_detections WHERE module_id = ?", device.id)
        if nest_ids := ids_in("nests"):
            remove_nests(tx, nest_ids)
            remove_layouts(tx, ids_in("layouts"))
            self.revised(tx, device.id)

    def report_progress(
        self, tx: Tx, module_id: str, day: date, sealed_shares: Mapping[Name, float]
    ) -> None:
        """Keep a client's own figures for a day, from 0 to 1. Missing nests are made."""
        if not sealed_shares:
            return
        id_of = nests_named(tx, module_id, list(sealed_shares))
        percents = {id_of[name]: round(100 * share) for name, share in sealed_shares.items()}
        tx.run(
            f"DELETE FROM reported_progress WHERE day = ? AND nest_id IN {id_list(percents)}", day
        )
        sql = "INSERT INTO reported_progress SELECT unnest(?), ?, unnest(?)"
        tx.run(sql, list(percents), day, list(percents.values()))
        self.revised(tx, module_id)


def _count(db: Db, module_id: str | None) -> dict[str, Counts]:
    rows = db.rows(
        """SELECT module_id, count(*) FILTER (is_current),
               count(*) FILTER (is_current AND status = 'sealed'),
               count(*) FILTER (is_current AND status = 'empty'), coalesce(sum(openings), 0)
           FROM shown_nests LEFT JOIN nest_states ON nest_id = id
           WHERE coalesce(module_id = ?, true) GROUP BY module_id""",
        module_id,
    )
    return {module: Counts(*counts) for module, *counts in rows}
