"""Broods, each one use of a hole, and what the owner says of them.

The view `broods` derives them from a hole's changes, so they have no id and move with the photos.
What the owner says is a row of `brood_records`, which names the hole and photos of the plug. The
views' migration has the rule by which a record finds its brood.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Literal

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import NotFound
from hivehive.hotels.edits import Edit
from hivehive.hotels.history import wire
from hivehive.hotels.history.changes import id_list
from hivehive.vision.holes import Plug

Trait = Literal["species", "plug"]


class Brood(msgspec.Struct, frozen=True, gc=False):
    """Without `sealed_after`, it was found sealed. `capture_id` is the first photo of its plug."""

    nest_id: int
    sealed_after: date | None
    sealed_on: date
    capture_id: int
    is_confirmed: bool
    opened_after: date | None
    opened_on: date | None
    record_id: int | None
    species: str | None
    owner_plug: str | None
    model_plug: Plug | None

    @property
    def plug(self) -> str | None:
        return self.owner_plug or self.model_plug

    def is_sealed_on(self, day: date) -> bool:
        return self.sealed_on <= day < (self.opened_on or date.max)

    def overlaps(self, year: int) -> bool:
        return self.sealed_on.year <= year <= (self.opened_on or date.max).year

    def span(self) -> wire.Span:
        return wire.Span(
            sealed_on=self.sealed_on,
            opened_on=self.opened_on,
            found_sealed=not self.sealed_after,
            sealed_after=self.sealed_after,
            opened_after=self.opened_after,
            species=self.species,
            plug=self.plug,
        )


def broods_of(db: Db, nest_ids: Collection[int]) -> defaultdict[int, list[Brood]]:
    """By hole, oldest first. A hole's last one may be unconfirmed."""
    # Named one by one, or the views would go through the detections of every hotel.
    which = f"nest_id IN {id_list(nest_ids)}"
    by_nest = defaultdict(list)
    for brood in db.all(
        Brood,
        f"""SELECT b.*, plug AS model_plug FROM (FROM broods WHERE {which}) b
            LEFT JOIN (FROM brood_plugs WHERE {which}) USING (nest_id, sealed_on)
            ORDER BY sealed_on""",
    ):
        by_nest[brood.nest_id].append(brood)
    return by_nest


def brood_at(db: Db, nest_id: int, day: date = date.max) -> Brood | None:
    """The hole's latest brood that had begun by that day."""
    begun = [brood for brood in broods_of(db, [nest_id])[nest_id] if brood.sealed_on <= day]
    return begun[-1] if begun else None


def brood_sealed_on(db: Db, nest_id: int, day: date) -> Brood:
    if (brood := brood_at(db, nest_id, day)) and brood.sealed_on == day:
        return brood
    raise NotFound("No brood of this hole begins on that day; its photos may have changed")


def record_of(tx: Tx, nest_id: int, brood: Brood | None, today: date) -> int:
    """The id of a brood's record, which is made if there is none. Without a brood, it is the
    record for the hole's first one of this year."""
    if brood:
        known = brood.record_id
    else:
        sql = """SELECT id FROM brood_records
                 WHERE nest_id = ? AND capture_ids = [] AND year(days[1]) = ?"""
        known = tx.value(sql, nest_id, today.year)
    record_id = known or tx.next_id("brood_record_ids")
    if not known:
        blank = {"id": record_id, "nest_id": nest_id, "capture_ids": [], "days": [today]}
        tx.insert("brood_records", blank)
    if brood:
        sql = "SELECT capture_ids, days FROM brood_photos WHERE nest_id = ? AND sealed_on = ?"
        shown = tx.rows(sql, nest_id, brood.sealed_on) or [([brood.capture_id], [brood.sealed_on])]
        sql = "UPDATE brood_records SET capture_ids = ?, days = ? WHERE id = ? AND capture_ids = []"
        tx.run(sql, *shown[0], record_id)
    return record_id


def describe(
    tx: Tx, nest_id: int, brood: Brood | None, traits: Mapping[Trait, str | None], today: date
) -> Iterator[Edit]:
    """Store what the owner says, and give the edits for what that changes."""
    record_id = record_of(tx, nest_id, brood, today)
    [old] = tx.dicts("FROM brood_records WHERE id = ?", record_id)
    for trait, new in traits.items():
        if new != old[trait]:
            tx.run(f"UPDATE brood_records SET {trait} = ? WHERE id = ?", new, record_id)
            day = brood.sealed_on if brood else None
            yield Edit(trait, nest_id, day=day, old=old[trait], new=new)


def without_brood(db: Db, nest_id: int) -> list[wire.UnmatchedRecord]:
    """What was said of a plug that no photo shows now, or has shown yet."""
    return db.all(
        wire.UnmatchedRecord,
        """SELECT days[1] AS date, capture_ids != [] AS was_seen, species, plug FROM brood_records
           WHERE nest_id = $1 AND coalesce(species, plug) IS NOT NULL
               AND id NOT IN (SELECT record_id FROM broods WHERE nest_id = $1 AND record_id > 0)
           ORDER BY date, id""",
        nest_id,
    )
