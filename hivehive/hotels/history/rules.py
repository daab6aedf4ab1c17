"""A hole's history, as one pure function of what its photos showed and what the owner said.

The function always gets all of the hole's facts, so the order in which they came cannot matter.
It runs for every hole of every photo, over years of readings. Work on each reading is therefore
done in NumPy, and Python sees only the few days around a change.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, pairwise
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from hivehive.hotels.matching.tones import Tone, tones_differ
from hivehive.hotels.terms import CONFIRM_AFTER, MIN_CONFIDENCE, SURE_CONFIDENCE, Status
from hivehive.vision.holes import State

# Raise it when the same facts give another history, so that stored histories are worked out again.
RULES_VERSION = 2

# One photo's reading of the hole as empty or sealed. `at` is in Unix seconds, `day` is the ordinal
# of the station's date, and `tone` holds the fields of a `Tone`, or NaN.
READING = np.dtype(
    [
        ("at", "f8"),
        ("day", "i4"),
        ("capture_id", "i8"),
        ("is_sealed", "?"),
        ("confidence", "f4"),
        ("tone", "f4", 4),
    ]
)
Table = NDArray[np.void]


class Correction(msgspec.Struct, frozen=True):
    id: int
    nest_id: int
    capture_id: int
    taken_at: datetime
    day: date
    state: State
    retroactive: bool
    made_at: datetime


class StatusChange(msgspec.Struct, frozen=True):
    """Without a `previous_day`, it is the state in which the nest was found."""

    nest_id: int
    state: Status
    day: date
    capture_id: int
    previous_day: date | None
    previous_capture_id: int | None
    confirmed_day: date | None
    confirmed_capture_id: int | None
    by_owner: bool

    @property
    def is_event(self) -> bool:
        """Whether it is a confirmed sealing or opening."""
        return self.previous_day is not None and self.confirmed_day is not None

    @property
    def is_pending(self) -> bool:
        return self.previous_day is not None and self.confirmed_day is None


class _Day(NamedTuple):
    """The photos of one day that show one state. It is `outvoted` if more show the other later."""

    day: int
    is_sealed: bool
    first_at: float
    last_at: float
    first_capture_id: int
    last_capture_id: int
    is_sure: bool
    outvoted: bool
    by_owner: bool
    tone: NDArray[np.float32]


_DAY = np.dtype(
    {"names": _Day._fields, "formats": ["i4", "?", "f8", "f8", "i8", "i8", "?", "?", "?", "4f4"]}
)


def history(nest_id: int, readings: Table, corrections: Sequence[Correction]) -> list[StatusChange]:
    """The state in which the hole was found, then its changes. Only the last can be unconfirmed."""
    counts = readings["confidence"] >= MIN_CONFIDENCE
    if ignored := [c.capture_id for c in corrections if c.state == "undetermined"]:
        counts &= ~np.isin(readings["capture_id"], ignored)
    days = _corrected(_days(readings.compress(counts)), corrections)
    return _changes(nest_id, days) if len(days) else []


def _days(readings: Table) -> Table:
    """A day that turns cleanly from one state to the other keeps both. Else most photos win."""
    if not len(readings):
        return np.zeros(0, _DAY)
    keys = 2 * readings["day"] + readings["is_sealed"]
    order = np.lexsort((readings["capture_id"], readings["at"], keys))
    readings, keys = readings.take(order), keys[order]
    edges = np.concatenate(([0], np.flatnonzero(keys[1:] != keys[:-1]) + 1, [len(keys)]))
    starts, photos = edges[:-1], edges[1:] - edges[:-1]
    first, last = readings.take(starts), readings.take(edges[1:] - 1)
    days = np.zeros(len(starts), _DAY)
    days["day"], days["is_sealed"] = first["day"], first["is_sealed"]
    days["first_at"], days["first_capture_id"] = first["at"], first["capture_id"]
    days["last_at"], days["last_capture_id"] = last["at"], last["capture_id"]
    days["is_sure"] = np.maximum.reduceat(readings["confidence"], starts) >= SURE_CONFIDENCE
    days["tone"] = _medians(readings["tone"], starts, photos)

    order = np.lexsort((last["capture_id"], last["at"], last["day"]))
    days, photos = days.take(order), photos[order]
    earlier = np.flatnonzero(days["day"][1:] == days["day"][:-1])
    later = earlier + 1
    is_clean = days["last_at"][earlier] <= days["first_at"][later]
    days["outvoted"][earlier] = is_clean & (photos[earlier] < photos[later])
    is_kept = np.ones(len(days), bool)
    is_kept[np.where(photos[earlier] > photos[later], later, earlier)] = is_clean
    return days.compress(is_kept)


def _medians(tones: NDArray[Any], starts: NDArray[Any], sizes: NDArray[Any]) -> NDArray[Any]:
    """Of each group of rows, without those that are NaN."""
    is_known = ~np.isnan(tones[:, :1])
    known = np.add.reduceat(is_known[:, 0], starts)
    # Tones lie within ±10. Lifting each group above the one before lets one sort order them all.
    lift = 100.0 * np.arange(len(starts)).repeat(sizes)[:, None]
    ordered = np.sort(np.where(is_known, tones, 50) + lift, axis=0) - lift
    middles = ordered.take(starts + (known - 1) // 2, 0) + ordered.take(starts + known // 2, 0)
    return np.where(known[:, None], middles / 2, np.nan)


def _corrected(seen: Table, corrections: Sequence[Correction]) -> Table:
    """Put the owner's word in place of its day, and of the same misreading on the days that
    follow (and, if it is retroactive, precede) until the model reads the hole rightly."""
    days = seen
    for correction in sorted(corrections, key=lambda c: (c.taken_at, c.id)):
        if correction.state == "undetermined":
            continue
        day, is_sealed = correction.day.toordinal(), correction.state == "sealed"
        end = np.searchsorted(seen["day"], day, "right")
        before, after = days[: np.searchsorted(days["day"], day)].copy(), seen[end:].copy()
        latest = seen[:end][-2:]
        was_misread = latest["is_sealed"] != is_sealed
        if was_misread[-1:].any():
            _mend(after, is_sealed, errs_by_habit=was_misread.sum() == 2)
        if correction.retroactive:
            _mend(before[::-1], is_sealed, errs_by_habit=True)
        at, photo = correction.taken_at.timestamp(), correction.capture_id
        tone = latest["tone"][-1] if len(latest) else np.full(4, np.nan, np.float32)
        word = _Day(
            day, is_sealed, at, at, photo, photo, True, outvoted=False, by_owner=True, tone=tone
        )
        days = np.concatenate((before, np.array([word], _DAY), after))
    return days


def _mend(days: Table, is_sealed: bool, *, errs_by_habit: bool) -> None:
    """Give days the owner's state until they show it: twice, if the model errs by habit."""
    agrees = days["is_sealed"] == is_sealed
    if errs_by_habit:
        agrees &= np.append(agrees[1:], False)
    days["is_sealed"][: np.append(agrees | days["by_owner"], True).argmax()] = is_sealed


def _changes(nest_id: int, days: Table) -> list[StatusChange]:
    """A run of days in the other state is a change if it is confirmed, or may yet be."""

    def rows(places: Iterable[int]) -> Iterator[_Day]:
        return (_Day(*days.item(at)) for at in places)

    turns = np.flatnonzero(days["is_sealed"][1:] != days["is_sealed"][:-1]) + 1
    changes: list[StatusChange] = []
    agreeing: list[int] = []  # The days that show the present status.
    for start, end in pairwise([0, *turns.tolist(), len(days)]):
        run = range(start, end)
        if not agreeing or days["is_sealed"][start] == days["is_sealed"][agreeing[0]]:
            agreeing += run
            if not changes or changes[-1].confirmed_day is None:
                changes = [_change(nest_id, rows(agreeing), None)]
            continue
        [previous], counted = rows(agreeing[-1:]), rows(run)
        is_established = changes[-1].confirmed_day or days["is_sure"][agreeing].any()
        if is_established and not days["by_owner"][start:end].any():
            counted = _visibly_different(counted, previous)
        change = _change(nest_id, counted, previous)
        if change.confirmed_day:
            # One doubtful first reading was more likely wrong than a state that has ended.
            changes = [*changes, change] if is_established else [_change(nest_id, rows(run), None)]
            agreeing = list(run)
        elif end == len(days):
            changes.append(change)
    return changes


def _visibly_different(run: Iterator[_Day], previous: _Day) -> Iterator[_Day]:
    """The days on which the hole itself differs, or else the first, which confirms nothing.

    A model that misreads a hole in a new light does so day after day, so its word is not enough.
    """
    first, before = next(run), _tone(previous)
    different = (day for day in chain([first], run) if tones_differ(before, _tone(day)))
    return chain([next(different, first)], different)


def _tone(day: _Day) -> Tone | None:
    return None if np.isnan(day.tone[0]) else Tone(*day.tone.tolist())


def _change(nest_id: int, run: Iterator[_Day], previous: _Day | None) -> StatusChange:
    first = next(run)
    second = next((day for day in chain([first], run) if _confirms(first, day)), None)
    return StatusChange(
        nest_id=nest_id,
        state="sealed" if first.is_sealed else "empty",
        day=date.fromordinal(first.day),
        capture_id=first.first_capture_id,
        previous_day=date.fromordinal(previous.day) if previous else None,
        previous_capture_id=previous.last_capture_id if previous else None,
        confirmed_day=date.fromordinal(second.day) if second else None,
        confirmed_capture_id=second.first_capture_id if second else None,
        by_owner=second is not None and second.by_owner,
    )


def _confirms(first: _Day, second: _Day) -> bool:
    is_later = second.last_at - first.first_at >= CONFIRM_AFTER.total_seconds()
    return second.by_owner or (first.day != second.day and is_later and not second.outvoted)
