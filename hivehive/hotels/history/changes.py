"""Keeping the table of changes true to the facts, and announcing each change once."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import partial
from itertools import pairwise
from typing import Protocol, TypeVar

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.store import Store
from hivehive.hotels import terms
from hivehive.hotels.events import NestChanged
from hivehive.hotels.history.rules import (
    RULES_VERSION,
    Correction,
    DaySighting,
    StatusChange,
    changes_of,
    confirms,
    overrule,
    settle_days,
)
from hivehive.hotels.matching.tones import Tone
from hivehive.hotels.terms import MIN_CONFIDENCE, Status

# Two agreeing days fix a nest's status whatever came before; they are looked for this far back.
LOOK_BACK = timedelta(days=14)

Steady = tuple[Status | None, datetime | None, date | None]


class _OfNest(Protocol):
    @property
    def nest_id(self) -> int: ...


N = TypeVar("N", bound=_OfNest)


def id_list(ids: Iterable[int]) -> str:
    """For `IN`: DuckDB skips row groups by literal numbers, but not by a list parameter."""
    return f"({', '.join(str(int(number)) for number in ids) or 'NULL'})"


def stored_changes(db: Db, nest_ids: Collection[int]) -> defaultdict[int, list[StatusChange]]:
    sql = f"""SELECT * FROM nest_changes WHERE nest_id IN {id_list(nest_ids)}
              ORDER BY day, previous_day NULLS FIRST"""
    return _by_nest(db.all(StatusChange, sql))


def stored_corrections(db: Db, nest_ids: Collection[int]) -> defaultdict[int, list[Correction]]:
    sql = f"SELECT * FROM nest_corrections WHERE nest_id IN {id_list(nest_ids)} ORDER BY taken_at"
    return _by_nest(db.all(Correction, sql))


def stored_sightings(
    db: Db, nest_ids: Collection[int], since: date = date.min
) -> defaultdict[int, list[DaySighting]]:
    rows = db.rows(
        f"""SELECT nest_id, day, state, count(*), max(confidence), min(taken_at), max(taken_at),
                arg_min(capture_id, (taken_at, capture_id)),
                arg_max(capture_id, (taken_at, capture_id)),
                [median(tone), median(relative_tone), median(warmth), median(grain)]
            FROM detections d
            ANTI JOIN (FROM nest_corrections WHERE state = 'undetermined') c
                USING (nest_id, capture_id)
            WHERE day >= ? AND nest_id IN {id_list(nest_ids)}
                AND state != 'undetermined' AND confidence >= {MIN_CONFIDENCE}
            GROUP BY nest_id, day, state""",
        since,
    )
    sightings = defaultdict(list)
    for nest_id, *cells, medians in rows:
        tone = None if None in medians else Tone(*medians)
        sightings[nest_id].append(replace(DaySighting(*cells), tone=tone))
    return sightings


def unsettled_by(
    db: Db, layout_id: int, readings: dict[int, Status], taken_at: datetime, day: date
) -> list[int]:
    """The nests whose history a new photo's readings may change: on most days, none."""
    steady = db.rows(
        """SELECT id, steady_state FROM nests
           WHERE layout_id = ? AND steady_from <= ? AND coalesce(steady_until >= ?, true)""",
        layout_id,
        taken_at,
        day,
    )
    return [nest_id for nest_id, _ in readings.items() - set(steady)]


def revise(tx: Tx, nest_ids: Collection[int], day: date = date.min) -> list[StatusChange] | None:
    """Derive these nests' changes again, after something changed on this day or later.

    Gives the events that are newly confirmed, or None if no history is any different.
    """
    if not nest_ids:
        return None
    old, corrections = stored_changes(tx, nest_ids), stored_corrections(tx, nest_ids)
    new: dict[int, list[StatusChange]] = {}
    seen: dict[int, list[DaySighting]] = {}
    if day - date.min > LOOK_BACK:
        recent = stored_sightings(tx, nest_ids, day - LOOK_BACK)
        for nest_id in set(nest_ids) - corrections.keys():
            if resumed := _resume(nest_id, settle_days(recent[nest_id]), old[nest_id], day):
                new[nest_id], seen[nest_id] = resumed, recent[nest_id]
    if rest := set(nest_ids) - new.keys():
        whole = stored_sightings(tx, rest)
        for nest_id in rest:
            sightings = overrule(settle_days(whole[nest_id]), corrections[nest_id])
            new[nest_id], seen[nest_id] = changes_of(nest_id, sightings), whole[nest_id]
    _save_steady(tx, {n: _steady(seen[n], corrections[n], new[n]) for n in new})
    different = [nest_id for nest_id in new if new[nest_id] != old[nest_id]]
    if not different:
        return None
    tx.run(f"DELETE FROM nest_changes WHERE nest_id IN {id_list(different)}")
    tx.insert_many("nest_changes", [change for nest_id in different for change in new[nest_id]])
    return [
        event
        for nest_id in different
        for event in _events(new[nest_id])[len(_events(old[nest_id])) :]
    ]


def _events(changes: Sequence[StatusChange]) -> list[StatusChange]:
    return [change for change in changes if change.is_event]


def _resume(
    nest_id: int, recent: Sequence[DaySighting], old: Sequence[StatusChange], day: date
) -> list[StatusChange] | None:
    for at, (first, second) in enumerate(pairwise(recent), 1):
        if second.day < day and confirms(first, second):
            known = [c for c in old if c.confirmed_day and c.confirmed_day <= second.day]
            if known and known[-1].state == second.state:
                return changes_of(nest_id, recent[at:], old[: old.index(known[-1]) + 1])
    return None


def _steady(
    sightings: Sequence[DaySighting],
    corrections: Sequence[Correction],
    changes: Sequence[StatusChange],
) -> Steady:
    """The reading that would change nothing, from when, and up to which day."""
    latest = sorted(sightings, key=lambda sighting: sighting.last_at)[-3:]
    if not latest or [sighting.day for sighting in latest].count(latest[-1].day) > 1:
        return None, None, None
    last = latest[-1]
    # Until a change is confirmed, each photo's hour and tone can be what confirms it.
    if (changes[-1].confirmed_day or date.max) >= last.day and (
        changes[-1].previous_day or len(latest) > 1
    ):
        return None, None, None
    settled = settle_days(latest)[-2:]
    is_settled = len(settled) == 2 and confirms(*settled)
    is_settled &= all(correction.day < settled[0].day for correction in corrections)
    since = max([last.last_at, *(correction.taken_at for correction in corrections)])
    return last.state, since, None if is_settled else last.day


def _save_steady(tx: Tx, steady: dict[int, Steady]) -> None:
    nests_with = defaultdict(list)
    for nest_id, values in steady.items():
        nests_with[values].append(nest_id)
    for values, nest_ids in nests_with.items():
        tx.run(
            f"""UPDATE nests SET steady_state = ?, steady_from = ?, steady_until = ?
                WHERE id IN {id_list(nest_ids)}""",
            *values,
        )


def _by_nest(rows: Iterable[N]) -> defaultdict[int, list[N]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.nest_id].append(row)
    return grouped


# A change confirmed longer ago than this, as in an imported folder, is no news.
NEWS_FOR = timedelta(days=3)


def withdraw_announcements(tx: Tx, module_id: str) -> None:
    """After photos have left or moved: what was told reaches no further than what remains.

    A change that now waits for its second day again stays told.
    """
    tx.run(
        """UPDATE nests SET announced_until = (
               SELECT least(announced_until, max(coalesce(confirmed_day, day + 1)))
               FROM nest_changes WHERE nest_id = id AND previous_day IS NOT NULL
               HAVING count(*) > 0)
           WHERE module_id = ? AND announced_until IS NOT NULL""",
        module_id,
    )


class Announcer:
    def __init__(self, clock: Clock, zone: tzinfo) -> None:
        self._clock = clock
        self._zone = zone

    def announce(self, tx: Tx, events: Sequence[StatusChange]) -> None:
        """Publish those newly confirmed changes that are recent and were never told before."""
        oldest = self._clock.now().astimezone(self._zone).date() - NEWS_FOR
        for change in events:
            if not change.previous_day or (change.confirmed_day or date.min) < oldest:
                continue
            for module_id, bee_type, index, *plain_name in tx.rows(
                """SELECT module_id, bee_type, nest_index, hole_number,
                       layout_id IN (FROM four_size_blocks)
                   FROM shown_nests
                   WHERE id = ? AND coalesce(announced_until <= ?, true)""",
                change.nest_id,
                change.day,
            ):
                sql = "UPDATE nests SET announced_until = ? WHERE id = ?"
                tx.run(sql, change.confirmed_day, change.nest_id)
                name = (module_id, terms.nest_id(change.nest_id), bee_type, index)
                kind = terms.change_kind(change.state)
                tx.publish(NestChanged(*name, kind, change.previous_day, change.day, *plain_name))


_NESTS_AT_ONCE = 50


async def rebuild_if_outdated(store: Store, zone: tzinfo) -> None:
    """One module at a time; if it is interrupted, the next start does it all again."""
    basis = f"rules {RULES_VERSION}, zone {_fingerprint(zone)}"
    if await store.value("SELECT basis FROM nest_derivation") == basis:
        return
    await store.run("DELETE FROM nest_derivation")
    for (module_id,) in await store.rows("SELECT DISTINCT module_id FROM analyses"):
        await store.write(partial(rebuild, module_id=module_id, zone=zone))
    await store.run("INSERT INTO nest_derivation VALUES (?)", basis)


def rebuild(tx: Tx, module_id: str, zone: tzinfo) -> None:
    # A correction outlives its photo.
    dated = tx.rows(
        """SELECT capture_id, taken_at, day FROM analyses WHERE module_id = $1
           UNION SELECT capture_id, taken_at, day FROM nest_corrections
           WHERE nest_id IN (SELECT id FROM nests WHERE module_id = $1)""",
        module_id,
    )
    moved = {key: new for key, at, day in dated if (new := at.astimezone(zone).date()) != day}
    for table in ("analyses", "detections", "strays", "nest_corrections") if moved else ():
        tx.run(
            f"""UPDATE {table} SET day = new.day
                FROM (SELECT unnest(?) AS id, unnest(?) AS day) new WHERE capture_id = new.id""",
            list(moved),
            list(moved.values()),
        )
    nest_ids = [row[0] for row in tx.rows("SELECT id FROM nests WHERE module_id = ?", module_id)]
    for start in range(0, len(nest_ids), _NESTS_AT_ONCE):
        revise(tx, nest_ids[start : start + _NESTS_AT_ONCE])
    withdraw_announcements(tx, module_id)


def _fingerprint(zone: tzinfo) -> str:
    """By its offsets from week to week, as the system's zone has no name."""
    start = datetime(2020, 1, 1, tzinfo=UTC)
    offsets = [(start + timedelta(weeks=n)).astimezone(zone).utcoffset() for n in range(1040)]
    return f"{zlib.crc32(repr(offsets).encode()):08x}"
