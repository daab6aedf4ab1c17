"""Keeping the table of changes true to the detections and corrections, at a bounded cost."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Protocol, TypeVar

from hivehive.core.db import Db, Tx
from hivehive.hotels.nests.derived.rules import (
    Correction,
    DaySighting,
    StatusChange,
    changes_of,
    confirms,
    overrule,
    settle_days,
)
from hivehive.hotels.nests.matching.tones import Tone
from hivehive.hotels.nests.terms import MIN_CONFIDENCE, Status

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
