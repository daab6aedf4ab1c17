"""The moment of each row. A logger writes at even steps, which shows how to read its dates."""

import re
from array import array
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.stamps import (
    DAY_S,
    NamedZone,
    Stamp,
    day_number,
    name_of,
)
from hivehive.devices.loggers.wire import DateOrder, Question, StrayRows

Seconds = NDArray[np.float64]

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
# A reading whose rows are at most this much less even than the best one's fits as well.
_AS_EVEN = 1.25
# Readings further apart may be taken by the clock on the wall, whatever the time between them.
_LONGEST_STEP_S = 8 * 3600
# A little less than a year, so that a wrong year counts in spite of the step between two rows.
_YEAR_S = 330 * DAY_S
_DAY_FIRST = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}(?!.*[ap]m)", re.IGNORECASE)


class RowTimes:
    """Takes the rows' stamps in the file's order, and then places them all."""

    def __init__(
        self, notes: list[Message], questions: list[Question], own_names: dict[str, int]
    ) -> None:
        self._notes, self._questions = notes, questions
        self._own_names = own_names
        self._dates: dict[tuple[tuple[int, int, int], DateOrder | None], int] = {}
        self._first_of_date: list[tuple[int, str]] = []
        self._date_of_row, self._seconds, self._offsets = array("i"), array("d"), array("d")
        self.has_clock = False
        self.order: DateOrder | None = None
        self.zone: tzinfo | None = None

    def add(self, line: int, text: str, stamp: Stamp) -> None:
        for name, offset in self._own_names.items():
            if name in text.split():
                stamp = stamp._replace(offset_s=offset)
        index = self._dates.setdefault(stamp[:2], len(self._dates))
        if index == len(self._first_of_date):
            self._first_of_date.append((line, text))
        self._date_of_row.append(index)
        self._seconds.append(stamp.seconds or 0)
        self._offsets.append(np.nan if stamp.offset_s is None else stamp.offset_s)
        self.has_clock |= stamp.seconds is not None

    def wall_times(self, chosen: DateOrder | None, usual: DateOrder | None, now: float) -> Seconds:
        """As the logger's clock showed them. `usual` is the order of an earlier file."""
        open_dates = [index for (_, order), index in self._dates.items() if order is None]
        readings = {order: self._read(order) for order in ([chosen] if chosen else _ORDERS)}
        possible = {order: wall for order, wall in readings.items() if not np.isnan(wall).any()}
        if not possible:
            raise self._impossible(readings)
        order = next(iter(possible))
        if open_dates and not chosen:
            order = self._evenest(possible, usual, now, *self._first_of_date[open_dates[0]])
        self.order = order if open_dates else None
        self._check_halves(possible[order])
        return possible[order]

    def strays(
        self, wall: Seconds, groups: NDArray[np.intc], now: float, answer: StrayRows | None
    ) -> NDArray[np.bool_]:
        """The rows to leave out. A reset clock and a spreadsheet both put rows in other years."""
        # Times that lie close together form a stretch; the newest that is past is the right one.
        times = np.unique(wall)
        starts = times[np.diff(times, prepend=-np.inf) > _YEAR_S]
        newest = max(starts[starts < now + DAY_S], default=starts[0])
        is_stray: NDArray[np.bool_] = np.searchsorted(starts, wall, "right") != np.searchsorted(
            starts, newest, "right"
        )
        if answer is None and not self._questions and (row := self._first_jump(wall, groups)):
            line, text = self._first_of_date[self._date_of_row[row]]
            message = Message(
                "In line {line} the dates jump to {text!r}. The logger's clock may have been "
                "reset, or a spreadsheet has changed some dates; then import the logger's own"
                " file. Otherwise keep all rows as they are, or skip those of other years",
                line=line,
                text=text,
            )
            answers = ["keep", "skip"] if is_stray.any() else ["keep"]
            self._questions.append(Question(message, "strayRows", answers))
        if answer == "skip" and is_stray.any():
            self._notes.append(
                Message(
                    "Skipped rows that lie years from the others: {count}",
                    count=int(is_stray.sum()),
                )
            )
        return is_stray if answer == "skip" else np.zeros(len(wall), dtype=np.bool_)

    def moments(
        self, wall: Seconds, groups: NDArray[np.intc], named: NamedZone, *, is_chosen: bool
    ) -> Seconds:
        """Unix time. The rows of each of the `groups` are in order among themselves."""
        offsets: Seconds = np.array(self._offsets)
        if not (is_local := np.isnan(offsets)).any():
            return wall - offsets
        parts = [np.flatnonzero(is_local & (groups == g)) for g in np.unique(groups[is_local])]
        longest = wall[max(parts, key=len)]
        zone = named.zone
        if named.region and True in _changes_clocks(longest, named.region):
            zone = named.region
        elif self.has_clock:
            zone = self._zone_kept(wall[is_local], longest, zone, is_chosen=is_chosen)
        for rows in parts:
            offsets[rows] = _offsets_in(wall[rows], zone)
        self.zone = zone
        self._notes.append(Message("Times without a zone were read in {zone}", zone=name_of(zone)))
        return wall - offsets

    def _first_jump(self, wall: Seconds, groups: NDArray[np.intc]) -> int | None:
        rows = np.argsort(groups, kind="stable")
        is_step = np.diff(groups[rows]) == 0
        steps = np.diff(wall[rows]) * is_step
        if not steps.any():
            return None
        usual = np.median(steps[steps != 0])
        steps *= np.sign(usual) or 1  # The newest row may come first.
        # A spreadsheet rewrites the dates that it can read, perhaps with day and month swapped.
        is_open = np.array([order is None for _, order in self._dates])[np.array(self._date_of_row)]
        is_respelled = np.diff(is_open[rows]) & (np.abs(steps) > 20 * DAY_S + 3 * abs(usual))
        jumps = rows[1:][(steps < -_YEAR_S) | (steps > 5 * _YEAR_S) | is_respelled]
        return int(jumps.min()) if len(jumps) else None

    def _read(self, order: DateOrder) -> Seconds:
        days = [day_number(numbers, own or order) for numbers, own in self._dates]
        midnights = np.array(days, dtype=np.float64) * DAY_S
        wall: Seconds = midnights[np.array(self._date_of_row)] + np.array(self._seconds)
        return wall

    def _impossible(self, readings: dict[DateOrder, Seconds]) -> Invalid:
        failures = {
            order: self._first_of_date[self._date_of_row[int(np.isnan(wall).argmax())]]
            for order, wall in readings.items()
        }
        line, text = max(failures.values())
        if len(failures) == 1:
            return Invalid(
                Message(
                    "Line {line}: {text!r} is not a date between 1970 and 2099 in the order "
                    "{order}",
                    line=line,
                    text=text,
                    order=next(iter(failures)),
                ),
                option="dateOrder",
            )
        if failures["dmy"] != failures["mdy"] and any(
            not np.isnan(wall[self._date_of_row.index(self._first_of_date.index((line, text)))])
            for wall in readings.values()
        ):
            (line, first), (other_line, second) = sorted([failures["dmy"], failures["mdy"]])
            return Invalid(
                Message(
                    "The file mixes date orders: {first!r} in line {line} and {second!r} in line "
                    "{other_line}",
                    first=first,
                    line=line,
                    second=second,
                    other_line=other_line,
                )
            )
        return Invalid(
            Message(
                "Line {line}: {text!r} is not a date between 1970 and 2099", line=line, text=text
            )
        )

    def _evenest(
        self,
        possible: dict[DateOrder, Seconds],
        usual: DateOrder | None,
        now: float,
        line: int,
        text: str,
    ) -> DateOrder:
        past = {o: wall for o, wall in possible.items() if wall.max() < now + 366 * DAY_S}
        detours = {order: _detour(wall) for order, wall in (past or possible).items()}
        even = [o for o, detour in detours.items() if detour <= _AS_EVEN * min(detours.values())]
        if usual in even:
            return usual
        # Few loggers write a short year first, so that reading counts only if it is the newest.
        if "ymd" in even and any(possible[o].max() > possible["ymd"].max() for o in even):
            even.remove("ymd")
        even = [even[0], *(o for o in even[1:] if (possible[o] != possible[even[0]]).any())]
        if usual in detours and (possible[usual] != possible[even[0]]).any():
            even.append(usual)
        elif "dmy" in even and _DAY_FIRST.match(text):
            even = ["dmy"]
        row = self._date_of_row.index(self._first_of_date.index((line, text)))
        if len(even) > 1:
            days = _either([_day(possible[order][row]) for order in even])
            message = Message(
                "{text!r} in line {line} may be {days}; choose the date order: {orders}",
                text=text,
                line=line,
                days=days,
                orders=" or ".join(even),
            )
            self._questions.append(Question(message, "dateOrder", [*even]))
        elif len(possible) > 1:
            self._notes.append(
                Message(
                    "{example!r} was read as {day}", example=text, day=_day(possible[even[0]][row])
                )
            )
        return even[0]

    def _check_halves(self, wall: Seconds) -> None:
        hours, steps = wall % DAY_S // 3600, np.diff(wall)
        falls = (hours[:-1] == 12) & (hours[1:] == 1) & (steps < 0) & (steps > -DAY_S / 2)
        if falls.any() and hours.min() >= 1 and hours.max() <= 12:
            raise Invalid(
                "The times run from 12 back to 1 without AM or PM; export them with 24 hours",
                option="timeColumn",
            )

    def _zone_kept(self, wall: Seconds, run: Seconds, zone: tzinfo, *, is_chosen: bool) -> tzinfo:
        """The zone, or a fixed offset for a logger that does not change its clock."""
        early, late = _both_offsets(wall, zone)
        skipped, changes = wall[early < late], _changes_clocks(run, zone)
        if not len(skipped) and (is_chosen or True in changes or not changes):
            return zone
        start = datetime.fromtimestamp(wall.min(), UTC).replace(tzinfo=zone)
        at_start = timezone(start.utcoffset() or timedelta())
        winter = timezone(at_start.utcoffset(None) - (start.dst() or timedelta()))
        if at_start == winter and len(skipped) and not is_chosen and True not in changes:
            self._notes.append(
                Message("The logger keeps no summer time, as the spacing of its rows shows")
            )
            return winter
        answers = list(dict.fromkeys(map(name_of, (at_start, winter))))
        if len(skipped):
            message = Message(
                "The clocks skipped {time:%Y-%m-%d %H:%M}, so this logger seems to keep no summer "
                "time; give the time zone as an offset: {offset} if its clock was set to local "
                "time when it started",
                time=datetime.fromtimestamp(skipped[0], UTC),
                offset=answers[0],
            )
        else:
            if key := getattr(zone, "key", None):
                answers.append(key)
            message = Message(
                "Its rows run evenly through the night in which the clocks changed, so this logger "
                "seems to keep no summer time; give the time zone as an offset: {offset} if its "
                "clock was set to local time when it started",
                offset=answers[0],
            )
        self._questions.append(Question(message, "timeZone", answers))
        return at_start


def _day(wall: float) -> date:
    return datetime.fromtimestamp(wall, UTC).date()


def _either(days: list[date]) -> Message | date:
    if len(days) == 1:
        return days[0]
    return Message("{one} or {other}", one=days[0], other=_either(days[1:]))


def _detour(wall: Seconds) -> float:
    """The time that the rows travel, in units of what their usual step would take: 1 if even."""
    steps = np.abs(np.diff(wall))
    steps = np.sort(steps[steps > 0])
    return float(steps.mean() / steps[(len(steps) - 1) // 2]) if len(steps) else 1


def _both_offsets(wall: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """Before and after a change of the clocks; they differ only in a skipped or repeated hour."""
    if isinstance(zone, timezone):
        fixed = np.full(len(wall), zone.utcoffset(None).total_seconds())
        return fixed, fixed
    starts, index = np.unique(wall // 1800 * 1800, return_inverse=True)
    times = [datetime.fromtimestamp(start, UTC).replace(tzinfo=None) for start in starts]
    early, late = (
        np.array(
            [(zone.utcoffset(t.replace(fold=f)) or timedelta()).total_seconds() for t in times]
        )
        for f in (0, 1)
    )
    return early[index], late[index]


def _offsets_in(wall: Seconds, zone: tzinfo) -> Seconds:
    if wall[0] > wall[-1]:
        return _offsets_in(wall[::-1], zone)[::-1]
    early, late = _both_offsets(wall, zone)
    offsets, twice = early.copy(), np.flatnonzero(early > late)
    for night in np.unique(wall[twice] // DAY_S):
        # An hour that comes twice is at its second coming once the times stop advancing.
        rows = twice[wall[twice] // DAY_S == night]
        steps = np.diff(wall[rows])
        turns = np.flatnonzero(steps < 0 if steps.any() else steps == 0)
        if len(turns):
            second = rows[turns[len(turns) // 2 if not steps.any() else 0] + 1 :]
            offsets[second] = late[second]
    return offsets


def _changes_clocks(wall: Seconds, zone: tzinfo) -> set[bool]:
    """For the zone's changes that the rows run through: whether the logger's clock followed."""
    steps, shifts = np.diff(wall), np.diff(_offsets_in(wall, zone))
    if not steps.any() or (usual := np.median(steps[steps != 0])) ** 2 > _LONGEST_STEP_S**2:
        return set()
    slack = min(abs(usual) / 4, 300)
    followed = np.abs(steps - shifts - usual)[shifts != 0] <= slack
    ignored = np.abs(steps - usual)[shifts != 0] <= slack
    return set(followed[followed | ignored].tolist())
