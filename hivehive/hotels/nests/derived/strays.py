"""Telling holes from flies and shadows: a hole keeps turning up, and so earns its nest."""

import math
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import msgspec

from hivehive.core.db import Tx
from hivehive.hotels.nests.derived.changes import id_list
from hivehive.hotels.nests.matching.known import Nest
from hivehive.hotels.nests.matching.recognition import Spot
from hivehive.hotels.nests.terms import CONFIRM_AFTER, Standing

MAX_STRAYS = 500
# A stray is judged by the photos of this many days, the nearest to its own.
_DAYS_JUDGED = 5
# A hole that the detector was unsure of, and has not found again for this long, was none.
_FAINT_FOR = timedelta(days=2)


class Stray(msgspec.Struct, frozen=True):
    """Found where no nest is. `is_clear`: the detector was sure, and the hole plainly open."""

    layout_id: int
    capture_id: int
    day: date
    x: float
    y: float
    radius: float
    is_clear: bool

    def is_near(self, other: "Stray") -> bool:
        return math.hypot(self.x - other.x, self.y - other.y) < min(self.radius, other.radius)


def sift_strays(tx: Tx, strays: Sequence[Stray]) -> list[bool]:
    """Whether each of one photo's strays has now earned a nest. The others are remembered."""
    layout_id, day = strays[0].layout_id, strays[0].day
    rows = tx.rows("SELECT rowid, * FROM strays WHERE layout_id = ? ORDER BY rowid", layout_id)
    known = {row[0]: Stray(*row[1:]) for row in rows}
    photos_on: dict[date, int] | None = None
    earned, spent = [], list(known)[:-MAX_STRAYS]
    for stray in strays:
        same = {row: other for row, other in known.items() if stray.is_near(other)}
        if same and photos_on is None:
            photos_on = _photos_around(tx, layout_id, day)
        earned.append(_has_earned(tx, [stray, *same.values()], photos_on or {}))
        spent += same if earned[-1] else []
    if spent:
        tx.run(f"DELETE FROM strays WHERE rowid IN {id_list(spent)}")
    tx.insert_many("strays", [s for s, is_nest in zip(strays, earned, strict=True) if not is_nest])
    return earned


def review_standing(tx: Tx, spots: Sequence[Spot], taken_at: datetime, *, again: bool) -> bool:
    """A nest that only one photo has shown is proven by a second, or else may be doubted.

    Gives whether any standing has changed.
    """
    verdicts: dict[Standing, list[int]] = {}
    for spot in spots:
        if nest := spot.nest:
            standing = _standing(nest, spot.detection is not None, taken_at, again)
            if standing != nest.standing:
                verdicts.setdefault(standing, []).append(nest.id)
    for standing, ids in verdicts.items():
        tx.run(f"UPDATE nests SET standing = ? WHERE id IN {id_list(ids)}", standing)
    return bool(verdicts)


def _standing(nest: Nest, is_found: bool, at: datetime, again: bool) -> Standing:
    if nest.standing in ("proven", "added") or nest.found_at is None:
        return nest.standing
    if is_found:
        return nest.standing if again and at == nest.found_at else "proven"
    has_faded = nest.standing == "faint" and at >= nest.found_at + _FAINT_FOR
    return "doubted" if has_faded or at < nest.found_at else nest.standing


def _has_earned(tx: Tx, same: Sequence[Stray], photos_on: dict[date, int]) -> bool:
    lately = [stray for stray in same if stray.day in photos_on]
    photos = len({stray.capture_id for stray in lately})
    is_in_most = photos >= 2 and 2 * photos > sum(photos_on.values())
    return is_in_most or _span_two_days(tx, [stray for stray in lately if stray.is_clear])


def _span_two_days(tx: Tx, strays: Sequence[Stray]) -> bool:
    """As for a change of state, the two sides of one midnight do not count."""
    if len({stray.day for stray in strays}) < 2:
        return False
    sql = f"""SELECT max(taken_at) - min(taken_at) >= ? FROM analyses
              WHERE capture_id IN {id_list(stray.capture_id for stray in strays)}"""
    return bool(tx.value(sql, CONFIRM_AFTER))


def _photos_around(tx: Tx, layout_id: int, day: date) -> dict[date, int]:
    sql = f"""SELECT day, count(*) FROM analyses WHERE layout_id = ? AND quality = 'good'
              GROUP BY day ORDER BY abs(day - ?), day LIMIT {_DAYS_JUDGED}"""
    return dict(tx.rows(sql, layout_id, day))
