"""From what the photos of each day showed, and the owner said, to a nest's changes.

These are pure functions of the sightings in order of time, so the order in which photos arrived
cannot matter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import groupby, pairwise

import msgspec

from hivehive.hotels.matching.tones import Tone, tones_differ
from hivehive.hotels.terms import CONFIRM_AFTER, SURE_CONFIDENCE, Status
from hivehive.vision.holes import State

# Raise it when the same facts give another history, so that stored histories are worked out again.
RULES_VERSION = 2


@dataclass(frozen=True, slots=True)
class DaySighting:
    """The photos of one day that show one state."""

    day: date
    state: Status
    photos: int
    confidence: float
    first_at: datetime
    last_at: datetime
    first_capture_id: int
    last_capture_id: int
    tone: Tone | None = None
    outvoted: bool = False
    by_owner: bool = False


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


def settle_days(sightings: Sequence[DaySighting]) -> list[DaySighting]:
    """Resolve days that show both states: a clean turn keeps both, else most photos win."""
    settled = []
    for _, of_day in groupby(sorted(sightings, key=_ending), key=lambda sighting: sighting.day):
        *earlier, last = of_day
        if not earlier:
            settled.append(last)
        elif (first := earlier[0]).last_at <= last.first_at:
            settled += [replace(first, outvoted=first.photos < last.photos), last]
        else:
            settled.append(first if first.photos > last.photos else last)
    return settled


def confirms(first: DaySighting, second: DaySighting) -> bool:
    is_later = first.day != second.day and second.last_at - first.first_at >= CONFIRM_AFTER
    return first.state == second.state and is_later and not second.outvoted


def overrule(
    sightings: Sequence[DaySighting], corrections: Sequence[Correction]
) -> list[DaySighting]:
    """Put the owner's word in place of the day's sightings, and of the same misreading on the
    days that follow (and, if retroactive, precede) until the model reads the hole rightly."""
    result = list(sightings)
    for correction in sorted(corrections, key=lambda c: (c.taken_at, c.id)):
        if correction.state == "undetermined":
            continue
        state, day = correction.state, correction.day
        before = [sighting for sighting in result if sighting.day < day]
        after = [sighting for sighting in sightings if sighting.day > day]
        latest = [sighting for sighting in sightings if sighting.day <= day][-2:]
        if latest and latest[-1].state != state:
            is_habit = latest[0].state != state and len(latest) == 2
            after = list(_mend(after, state, is_habit))
        if correction.retroactive:
            before = list(_mend(before[::-1], state, is_habit=True))[::-1]
        at, capture_id = correction.taken_at, correction.capture_id
        tone = latest[-1].tone if latest else None
        word = DaySighting(day, state, 1, 1.0, at, at, capture_id, capture_id, tone, by_owner=True)
        result = [*before, word, *after]
    return result


def changes_of(
    nest_id: int, sightings: Sequence[DaySighting], earlier: Sequence[StatusChange] = ()
) -> list[StatusChange]:
    """All changes, of which only the last can be unconfirmed. To carry on from `earlier`
    changes, begin with a sighting that agrees with the last of them."""
    changes = list(earlier)
    runs = [list(run) for _, run in groupby(sightings, key=lambda sighting: sighting.state)]
    agreeing: list[DaySighting] = []
    for run in runs:
        if not changes or run[0].state == changes[-1].state:
            agreeing += run
            if not changes or changes[-1].confirmed_day is None:
                changes = [_change(nest_id, agreeing, None)]
            continue
        was_sure = max(sighting.confidence for sighting in agreeing) >= SURE_CONFIDENCE
        is_established = was_sure or changes[-1].confirmed_day is not None
        change = (_visible_change if is_established else _change)(nest_id, run, agreeing[-1])
        if change.confirmed_day is None:
            if run is runs[-1]:
                changes.append(change)
            continue
        if is_established:
            changes.append(change)
        else:
            changes = [_change(nest_id, run, None)]
        agreeing = run
    return changes


def _visible_change(
    nest_id: int, run: Sequence[DaySighting], previous: DaySighting
) -> StatusChange:
    """Only days on which the hole itself looks different count. A model that misreads a hole in
    a new light does so day after day, so its word alone confirms nothing."""
    if any(sighting.by_owner for sighting in run):
        return _change(nest_id, run, previous)
    visible = [sighting for sighting in run if tones_differ(previous.tone, sighting.tone)]
    return _change(nest_id, visible or run[:1], previous)


def _change(nest_id: int, run: Sequence[DaySighting], previous: DaySighting | None) -> StatusChange:
    first = run[0]
    second = next((s for s in run if s.by_owner or confirms(first, s)), None)
    return StatusChange(
        nest_id=nest_id,
        state=first.state,
        day=first.day,
        capture_id=first.first_capture_id,
        previous_day=previous.day if previous else None,
        previous_capture_id=previous.last_capture_id if previous else None,
        confirmed_day=second.day if second else None,
        confirmed_capture_id=second.first_capture_id if second else None,
        by_owner=second is not None and second.by_owner,
    )


def _mend(sightings: Sequence[DaySighting], state: Status, is_habit: bool) -> Iterator[DaySighting]:
    """Give sightings the owner's state until they show it: twice, if the model errs by habit."""
    for at, (sighting, following) in enumerate(pairwise([*sightings, None])):
        assert sighting is not None
        is_repeated = following is not None and following.state == state
        if sighting.by_owner or (sighting.state == state and (is_repeated or not is_habit)):
            yield from sightings[at:]
            return
        yield replace(sighting, state=state)


def _ending(sighting: DaySighting) -> tuple[date, datetime, int]:
    return sighting.day, sighting.last_at, sighting.last_capture_id
