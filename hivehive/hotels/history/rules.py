"""A hole's history, as one pure function of what its photos showed and what the owner said.

A hole is its own control. It has changed when its log-odds of being sealed jump away from its own
past, and stay there on a second day. A day counts as its median photo, so that an hour of sun or a
resting bee has no say. The owner's word fixes the state on its day, and the past begins anew there.

The function always gets all of the hole's facts, so the order in which they came cannot matter.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from statistics import fmean, median
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from hivehive.hotels.terms import CONFIRM_AFTER, Status
from hivehive.vision.holes import State

# Raise it when the same facts give another history, so that stored histories are worked out again.
RULES_VERSION = 3

# These are log-odds. A change goes JUMP beyond the hole's past, and ends no more than SHORTFALL
# short of even odds, since a dark plug never looks quite sealed. A hole that was seen open must go
# half of the way back to that, and at least LEAST_RETURN, to be open again. With no past to
# compare, a reading tells the state only if it is PLAIN.
JUMP, SHORTFALL, LEAST_RETURN, PLAIN = 5.0, 2.0, 3.0, 1.4
# The past is the median of so many days with a photo, and a jump from either counts. The short one
# shows a sudden change, and the long one a plug that is built or dries slowly.
PAST_DAYS = (3, 30)
# Once the past is HABIT_DAYS long, a change needs one day more for each day in it whose log-odds
# were NEAR those of the change.
HABIT_DAYS, NEAR, MOST_DAYS_TO_HOLD = 6, 7.0, 4
# A change is dated by this many days with a photo on either side of it.
_DATING_DAYS = 5

# One photo's reading of the hole. `at` is in Unix seconds, and `day` is the ordinal of the
# station's date. Odds are comparable only if their `model` is the same number.
READING = np.dtype(
    [
        ("at", "f8"),
        ("day", "i4"),
        ("capture_id", "i8"),
        ("log_odds", "f4"),
        ("model", "i4"),
        ("is_small", "?"),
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


class _Photo(NamedTuple):
    at: float
    day: int
    capture_id: int


class _Jump(NamedTuple):
    """Among the days followed, the first in the new state and the one that confirms it."""

    is_sealed: bool
    first: int
    second: int | None


def history(nest_id: int, readings: Table, corrections: Sequence[Correction]) -> list[StatusChange]:
    """The state in which the hole was found, then its changes. Only the last can be unconfirmed."""
    if ignored := [c.capture_id for c in corrections if c.state == "undetermined"]:
        readings = readings[~np.isin(readings["capture_id"], ignored)]
    hole = _Hole(nest_id, readings.take(np.lexsort((readings["capture_id"], readings["at"]))))
    in_order = sorted(corrections, key=lambda c: (c.taken_at, c.id))
    for word in {c.day: c for c in in_order if c.state != "undetermined"}.values():
        hole.follow(until=word.day)
        hole.correct(word)
    hole.follow(until=date.max)
    return hole.changes


class _Control:
    """What a hole is compared with: by model, the log-odds of each day in its present state."""

    def __init__(self, is_sealed: bool, days: Iterable[tuple[float, int]] = ()) -> None:
        self.sign = -1 if is_sealed else 1  # The way that the log-odds go in a change.
        self.past: defaultdict[int, list[float]] = defaultdict(list)
        self.when_open: dict[int, float] = {}
        self.add(days)

    @property
    def is_sealed(self) -> bool:
        return self.sign < 0

    def add(self, days: Iterable[tuple[float, int]]) -> None:
        for log_odds, model in days:
            self.past[model].append(log_odds)

    def threshold(self, model: int) -> float:
        """What a day's log-odds, times `sign`, must pass to show the other state."""
        if not (past := self.past.get(model)):
            return max([PLAIN, *map(self.threshold, self.past)])
        usual, jump = min(self.sign * median(past[-days:]) for days in PAST_DAYS), JUMP
        if model in self.when_open:
            jump = max(LEAST_RETURN, (self.sign * self.when_open[model] - usual) / 2)
        return max(usual + jump, -SHORTFALL)

    def days_to_hold(self, run: list[float], model: int) -> int:
        """Two, and more if the hole has often looked nearly like these days, as in a low sun."""
        past, faintest = self.past[model][-PAST_DAYS[-1] :], min(self.sign * odds for odds in run)
        strays = sum(self.sign * odds > faintest - NEAR for odds in past)
        return min(2 + strays, MOST_DAYS_TO_HOLD) if len(past) >= HABIT_DAYS else 2

    def guess_state(self) -> None:
        """Until a hole changes, it is what it mostly looks like to the first model that read it."""
        first_past = next(iter(self.past.values()))
        self.sign = -1 if median(first_past[-PAST_DAYS[-1] :]) > PLAIN else 1

    def opposite(self) -> "_Control":
        after = _Control(not self.is_sealed)
        if after.is_sealed:
            after.when_open = {m: median(past[-PAST_DAYS[-1] :]) for m, past in self.past.items()}
        return after


class _Hole:
    """Goes through a hole's photos in order of time. A row is a place in their table."""

    def __init__(self, nest_id: int, photos: Table) -> None:
        self.changes: list[StatusChange] = []
        self._nest_id = nest_id
        self._photos = photos
        self._control = _Control(is_sealed=False)
        # The owner's latest word, and the rows that were followed since.
        self._word: _Photo | None = None
        self._rows = range(0)

    def follow(self, until: date) -> None:
        """Take the photos between the day of the owner's latest word and that day."""
        after = self._word.day if self._word else 0
        start, end = self._photos["day"].searchsorted([after + 1, until.toordinal()]).tolist()
        self._rows = range(start, end)
        if not self._rows:
            return
        days = (start + _telling_rows(self._photos[start:end])).tolist()
        jumps = self._jumps(days)
        if not jumps and not self.changes:
            self._add_first_state(self._control.is_sealed, end, is_implied=False)
        free = 0  # The days from here on are not part of the change before.
        for number, (is_sealed, first, second) in enumerate(jumps, 1):
            if second is not None:
                limit = jumps[number].first if number < len(jumps) else len(days)
                first = free + self._steepest(days[free:limit], first - free, is_sealed)
                free = second = max(second, first + 1)
            row = self._beginning(days[first], days[first - 1]) if first else days[first]
            if not self.changes:
                self._add_first_state(not is_sealed, row, is_implied=True)
            witness = None if second is None else self._photo(days[second])
            self._add(is_sealed, self._photo(row), self._before(row), _confirmation(witness))

    def correct(self, word: Correction) -> None:
        said = _Photo(word.taken_at.timestamp(), word.day.toordinal(), word.capture_id)
        changes, rows, is_sealed = self.changes, self._rows, word.state == "sealed"
        pending = changes.pop() if changes and changes[-1].is_pending else None
        confirmed = _confirmation(said) | {"by_owner": True}
        seen = self._photos[: self._photos["at"].searchsorted(said.at, "right")]
        latest = seen[-1:][["log_odds", "model"]].tolist()
        if rows and not (changes or word.retroactive) and is_sealed != self._control.is_sealed:
            # No earlier photo was plain, but a jump that the owner confirms tells what they showed.
            log_odds, model = latest[0]
            if self._control.sign * log_odds > self._control.threshold(model):
                self._add_first_state(not is_sealed, rows.stop, is_implied=True)
        if not changes:
            self._add(is_sealed, said, None, confirmed)
        elif is_sealed == self._control.is_sealed:
            if len(changes) == 1 and not changes[0].by_owner:
                changes[0] = msgspec.structs.replace(changes[0], **confirmed)
        elif word.retroactive and (not self._word or changes[-1].day.toordinal() > self._word.day):
            changes.pop()
            if not changes:
                self._add(is_sealed, self._photo(0), None, confirmed)
        elif word.retroactive and rows:  # It reaches back no further than the word before.
            self._add(is_sealed, self._photo(rows.start), self._word, confirmed)
        elif pending:
            changes.append(msgspec.structs.replace(pending, **confirmed))
        else:
            self._add(is_sealed, said, self._before(rows.stop), confirmed)
        self._control = _Control(is_sealed, latest)
        self._word = said

    def _jumps(self, days: list[int]) -> list[_Jump]:
        """This loop sees every day of every hole, so most days leave it after one comparison."""
        photos = self._photos.take(days)
        control = self._control
        odds, models = photos["log_odds"].tolist(), photos["model"].tolist()
        jumps: list[_Jump] = []
        first = None  # From this day on, all show the other state.
        for day, (log_odds, model) in enumerate(zip(odds, models, strict=True)):
            lean = control.sign * log_odds
            if lean > -SHORTFALL and (day or self._word) and lean > control.threshold(model):
                first = day if first is None else first
                # A new model may always have read this hole otherwise, so it only asks.
                if (
                    models[first] in control.past
                    and day - first + 1
                    >= control.days_to_hold(odds[first : day + 1], models[first])
                    and self._is_later(days[day], days[first])
                ):
                    # One doubtful sight of a plug was more likely wrong than a nest that opened.
                    was_misread = first == 1 and not self._word and _is_faint_plug(photos[0])
                    control = control.opposite()
                    control.add(zip(odds[first : day + 1], models[first : day + 1], strict=True))
                    jumps += [] if was_misread else [_Jump(control.is_sealed, first, day)]
                    first = None
                continue
            if first is not None:  # Those days were no change, but show how far this hole strays.
                control.add(zip(odds[first:day], models[first:day], strict=True))
                first = None
            control.past[model].append(log_odds)
            if lean > -SHORTFALL and not (jumps or self._word):
                control.guess_state()
        self._control = control
        return jumps if first is None else [*jumps, _Jump(not control.is_sealed, first, None)]

    def _steepest(self, days: list[int], jump: int, is_sealed: bool) -> int:
        """The day near a jump that best parts the days into those before and those after.

        A hole's odds can creep before it is sealed, or take two steps, so it may be another day.
        """
        photos = self._photos.take(days)
        other_model = np.flatnonzero(photos["model"] != photos["model"][jump])
        start = int(max([0, jump - _DATING_DAYS, *other_model[other_model < jump] + 1]))
        end = int(min([len(days), jump + _DATING_DAYS, *other_model[other_model > jump]]))
        odds = (photos["log_odds"] * (1 if is_sealed else -1)).tolist()
        earliest = jump
        while earliest - 1 > start and odds[earliest - 1] > median(odds[start:jump]) + JUMP / 2:
            earliest -= 1

        def contrast(day: int) -> float:
            step = fmean(odds[day:end]) - fmean(odds[start:day])
            return step * math.sqrt((day - start) * (end - day))

        held = (day for day in range(earliest, end - 1) if self._is_later(days[day + 1], days[day]))
        return max(held, key=contrast, default=jump) if start < jump else jump

    def _beginning(self, row: int, before: int) -> int:
        """Between two days' rows, the first photo from which all are more like the later day."""
        odds = self._photos["log_odds"]
        old, new = odds[before], odds[row]
        while row - 1 > before and abs(odds[row - 1] - new) < abs(odds[row - 1] - old):
            row -= 1
        return row

    def _add_first_state(self, is_sealed: bool, end: int, *, is_implied: bool) -> None:
        """From the rows before `end`, if one shows it plainly or a later change implies it."""
        odds, is_small = self._photos["log_odds"][:end], self._photos["is_small"][:end]
        is_plain = (odds > PLAIN) & ~is_small if is_sealed else odds < -PLAIN
        plain: list[int] = np.flatnonzero(is_plain).tolist()
        if plain or is_implied:
            first = plain[0] if plain else 0
            second = next((self._photo(row) for row in plain if self._is_later(row, first)), None)
            self._add(is_sealed, self._photo(first), None, _confirmation(second))

    def _add(
        self, is_sealed: bool, first: _Photo, previous: _Photo | None, confirmed: dict[str, Any]
    ) -> None:
        change = StatusChange(
            nest_id=self._nest_id,
            state="sealed" if is_sealed else "empty",
            day=date.fromordinal(first.day),
            capture_id=first.capture_id,
            previous_day=date.fromordinal(previous.day) if previous else None,
            previous_capture_id=previous.capture_id if previous else None,
            **confirmed,
        )
        self.changes.append(change)

    def _photo(self, row: int) -> _Photo:
        return _Photo(*self._photos.item(row)[:3])

    def _before(self, row: int) -> _Photo | None:
        return self._photo(row - 1) if row > self._rows.start else self._word

    def _is_later(self, row: int, earlier: int) -> bool:
        """Whether enough time has passed for a photo to be a second witness."""
        first, second = self._photo(earlier), self._photo(row)
        return second.day != first.day and second.at - first.at >= CONFIRM_AFTER.total_seconds()


def _is_faint_plug(photo: np.void) -> bool:
    return bool(photo["log_odds"] > PLAIN and (photo["is_small"] or photo["log_odds"] < JUMP / 2))


def _confirmation(photo: _Photo | None) -> dict[str, Any]:
    return {
        "confirmed_day": date.fromordinal(photo.day) if photo else None,
        "confirmed_capture_id": photo.capture_id if photo else None,
        "by_owner": False,
    }


def _telling_rows(photos: Table) -> NDArray[np.intp]:
    """Each day's median photo, or the later of two; and the very first and last photos."""
    days = photos["day"]
    edges = np.flatnonzero(np.concatenate(([True], days[1:] != days[:-1], [True])))
    if len(edges) > len(days):
        return edges[:-1]
    by_odds, twice_middles = np.lexsort((photos["log_odds"], days)), edges[:-1] + edges[1:] - 1
    medians = np.maximum(by_odds[twice_middles // 2], by_odds[(twice_middles + 1) // 2])
    return np.union1d(medians, [0, len(days) - 1])
