"""Keeping the table of changes true to the facts, and announcing each change once."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from hivehive.core.db import Db, Tx
from hivehive.core.store import Store
from hivehive.hotels import terms
from hivehive.hotels.events import NestChanged
from hivehive.hotels.history.rules import (
    READING,
    RULES_VERSION,
    Correction,
    StatusChange,
    Table,
    history,
)
from hivehive.hotels.photos.captures import repeats_sql
from hivehive.hotels.terms import Look
from hivehive.vision.holes import Reading

# Histories are worked out for as many holes at a time as have this many readings: about 50 MB.
READINGS_AT_ONCE = 400_000
# A change confirmed longer ago than this, as in an imported folder, is no news.
NEWS_FOR = timedelta(days=3)
# The least log-odds that the migration gave to readings which had none. No model is so sure.
_VERDICT = 50
# A number for the model that read a photo.
_MODEL = "(hash(model_version) >> 33)::INT"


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


def revise(tx: Tx, nest_ids: Collection[int]) -> list[StatusChange] | None:
    """Work out these nests' histories from all of their facts, and store those that differ.

    Gives the sealings and openings that are newly confirmed, or None if nothing differs.
    """
    if not nest_ids:
        return None
    old, corrections = stored_changes(tx, nest_ids), stored_corrections(tx, nest_ids)
    new = {
        nest_id: changes
        for nest_id, readings in _readings(tx, sorted(set(nest_ids)))
        if (changes := history(nest_id, readings, corrections[nest_id])) != old[nest_id]
    }
    if not new:
        return None
    tx.run(f"DELETE FROM nest_changes WHERE nest_id IN {id_list(new)}")
    tx.insert_many("nest_changes", [change for changes in new.values() for change in changes])
    return [
        event for n, changes in new.items() for event in _events(changes)[len(_events(old[n])) :]
    ]


def log_odds_of(reading: Reading) -> float | None:
    """A hole that is hidden, or in a photo that cannot be judged, has no say in its history."""
    return None if reading.doubt == "hidden" else reading.log_odds


def look_after(changes: Sequence[StatusChange]) -> Look:
    if not changes:
        return "unclear"
    if changes[-1].is_pending:
        return "unconfirmed"
    if changes[-1].state == "sealed":
        return "sealed"
    return "opened" if changes[-1].previous_day else "empty"


def foresee(
    db: Db, holes: Sequence[tuple[int | None, Reading]], at: datetime, model_version: str
) -> list[Look]:
    """What these holes would count as, with these readings in a photo of that local time.

    Each comes with the id of its nest, unless it is new.
    """
    nest_ids = sorted({nest_id for nest_id, _ in holes if nest_id is not None})
    corrections = stored_corrections(db, nest_ids)
    model = db.value(f"SELECT {_MODEL} FROM (SELECT ? AS model_version)", model_version)

    def seems(nest_id: int, readings: Table, new: Reading) -> Look:
        if (log_odds := log_odds_of(new)) is not None:
            row = (at.timestamp(), at.toordinal(), 0, log_odds, model, new.doubt == "small")
            readings = np.append(readings, np.array([row], READING))
        changes = history(nest_id, readings, corrections[nest_id])
        return look_after([change for change in changes if change.day <= at.date()])

    new = dict(holes)
    known = {n: seems(n, readings, new[n]) for n, readings in _readings(db, nest_ids)}
    return [seems(0, np.empty(0, READING), read) if n is None else known[n] for n, read in holes]


def _readings(db: Db, nest_ids: Sequence[int]) -> Iterator[tuple[int, Table]]:
    """DuckDB only scans here. To group or sort so many readings would pass its memory limit."""
    hotels = f"module_id IN (SELECT module_id FROM nests WHERE id IN {id_list(nest_ids)})"
    photos = db.cursor.execute(
        f"""SELECT capture_id, {_MODEL} AS model, capture_id IN {repeats_sql(hotels)} AS is_repeat
            FROM analyses WHERE {hotels} ORDER BY capture_id"""
    ).fetchnumpy()
    at_once = max(1, READINGS_AT_ONCE // max(1, len(photos["capture_id"])))
    for start in range(0, len(nest_ids), at_once):
        batch = nest_ids[start : start + at_once]
        columns = db.cursor.execute(
            f"""SELECT nest_id, epoch(taken_at) AS at, (day - DATE '0001-01-01' + 1)::INT AS day,
                    capture_id, log_odds, is_small
                FROM detections WHERE nest_id BETWEEN ? AND ? AND nest_id IN {id_list(batch)}
                    AND log_odds IS NOT NULL""",
            [batch[0], batch[-1]],
        ).fetchnumpy()
        owners = np.asarray(columns.pop("nest_id"))
        table = np.empty(len(owners), READING)
        for name in list(columns):
            table[name] = columns.pop(name)
        photo = np.searchsorted(photos["capture_id"], table["capture_id"])
        # The verdicts of earlier releases all count, and as those of one model.
        is_verdict = np.abs(table["log_odds"]) >= _VERDICT
        table["model"] = np.where(is_verdict, -1, photos["model"][photo])
        order = np.flatnonzero(is_verdict | ~photos["is_repeat"][photo])
        order = order[np.argsort(owners[order], kind="stable")]
        ends = np.searchsorted(owners[order], batch, "right")
        yield from zip(batch, map(table.take, np.split(order, ends[:-1])), strict=True)


def _events(changes: Sequence[StatusChange]) -> list[StatusChange]:
    return [change for change in changes if change.is_event]


def _by_nest(rows: Iterable[N]) -> defaultdict[int, list[N]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.nest_id].append(row)
    return grouped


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


def announce(tx: Tx, events: Sequence[StatusChange], today: date) -> None:
    """Publish those newly confirmed changes that are recent and were never told before."""
    for change in events:
        if not change.previous_day or (change.confirmed_day or date.min) < today - NEWS_FOR:
            continue
        for module_id, bee_type, index, *plain_name in tx.rows(
            """SELECT module_id, bee_type, nest_index, hole_number,
                   layout_id IN (FROM four_size_blocks)
               FROM shown_nests WHERE id = ? AND coalesce(announced_until <= ?, true)""",
            change.nest_id,
            change.day,
        ):
            sql = "UPDATE nests SET announced_until = ? WHERE id = ?"
            tx.run(sql, change.confirmed_day, change.nest_id)
            name = (module_id, terms.nest_id(change.nest_id), bee_type, index)
            kind = terms.change_kind(change.state)
            tx.publish(NestChanged(*name, kind, change.previous_day, change.day, *plain_name))


async def rebuild_if_outdated(store: Store, zone: tzinfo) -> None:
    """After a change of the rules or the time zone, work out every day and history again.

    It takes one hotel at a time; if it is interrupted, the next start does it all again.
    """
    basis = f"rules {RULES_VERSION}, zone {_zone_digest(zone)}"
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
    for table in ("analyses", "detections", "nest_corrections") if moved else ():
        tx.run(
            f"""UPDATE {table} SET day = new.day
                FROM (SELECT unnest(?) AS id, unnest(?) AS day) new WHERE capture_id = new.id""",
            list(moved),
            list(moved.values()),
        )
    revise(tx, [n for (n,) in tx.rows("SELECT id FROM nests WHERE module_id = ?", module_id)])
    withdraw_announcements(tx, module_id)


def _zone_digest(zone: tzinfo) -> str:
    """By its offsets from week to week, as the system's zone has no name."""
    start = datetime(2020, 1, 1, tzinfo=UTC)
    offsets = [(start + timedelta(weeks=n)).astimezone(zone).utcoffset() for n in range(1040)]
    return f"{zlib.crc32(repr(offsets).encode()):08x}"
