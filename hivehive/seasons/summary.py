"""One hotel's year, worked out from its history and its weather without touching the database."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import fmean, median, variance
from typing import get_args

import numpy as np

from hivehive.hotels.history.broods import Brood
from hivehive.hotels.history.seasons import HoleInYear, count_holes
from hivehive.hotels.register import Hotel
from hivehive.hotels.terms import ChangeKind, is_range
from hivehive.seasons import wire
from hivehive.seasons.history import HotelHistory, material
from hivehive.seasons.timing import timing

MATERIALS: tuple[wire.Material, ...] = get_args(wire.Material)
KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)

DegreeDays = Mapping[date, float | None]


def summarise(
    hotel: Hotel, year: int, history: HotelHistory, weather: wire.DailyWeather, today: date
) -> wire.HotelSeason:
    """The year must be one of the history's."""
    photo_days = [day for day in history.photos if day.year == year]
    holes = history.holes.get(year, [])
    counted, counts = {hole.nest_id for hole in holes}, count_holes(holes)
    broods = [brood for brood in history.broods if brood.nest_id in counted]
    events = sorted(_events(history, broods, year), key=lambda event: (event.by, event.after))
    sums = {day.date: day.degree_day_sum for day in weather.days}
    occupancy = _occupancy(history, holes, broods, photo_days, sums)
    found = (contrast(kind, events, photo_days, weather.days) for kind in KINDS)
    return wire.HotelSeason(
        module_id=hotel.id,
        name=hotel.label,
        year=year,
        is_running=year >= today.year,
        holes=counts.holes,
        holes_of_year=counts,
        found_sealed=sum(not s.sealed_after and s.sealed_on.year == year for s in broods),
        carried_over=sum(brood.is_sealed_on(date(year - 1, 12, 31)) for brood in broods),
        sealed_at_end=sum(counts[-1] for counts in occupancy.sealed.values()),
        unconfirmed=sum(day.year == year for day in history.unconfirmed.values()),
        sealing=_timing(events, "sealed", sums),
        opening=_timing(events, "opened", sums),
        by_plug=[
            wire.PlugSeason(plug, _timing(some, "sealed", sums), _timing(some, "opened", sums))
            for plug in MATERIALS
            if (some := [event for event in events if event.plug == plug])
        ],
        effort=_effort(photo_days, history.photos),
        occupancy=occupancy,
        weather=wire.WeatherSummary(
            **{name: getattr(weather, name) for name in wire.WeatherSummary.__struct_fields__}
        ),
        contrasts=[one for one in found if one],
        events=events,
        days=weather.days,
    )


def _events(history: HotelHistory, broods: Sequence[Brood], year: int) -> Iterator[wire.NestEvent]:
    """An event belongs to the year in which it first showed."""
    for brood in broods:
        ends = (brood.sealed_after, brood.sealed_on), (brood.opened_after, brood.opened_on)
        for kind, (after, by) in zip(KINDS, ends, strict=True):
            if after and by and by.year == year:
                name = history.names[brood.nest_id]
                yield wire.NestEvent(
                    name.nest_id, name.hole_number, kind, material(brood), after, by
                )


def _timing(events: Sequence[wire.NestEvent], kind: ChangeKind, sums: DegreeDays) -> wire.Timing:
    result = timing([(event.after, event.by) for event in events if event.kind == kind])
    for milestone in result.milestones:
        milestone.degree_days = sums.get(milestone.date) if milestone.date else None
    return result


def _effort(days: Sequence[date], photos: Mapping[date, int]) -> wire.Effort:
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    return wire.Effort(
        photos=sum(photos[day] for day in days),
        photo_days=len(days),
        first_day=days[0],
        last_day=days[-1],
        median_gap_days=float(median(gaps)) if gaps else None,
        longest_gap_days=max(gaps, default=None),
    )


def _occupancy(
    history: HotelHistory,
    holes: Sequence[HoleInYear],
    broods: Sequence[Brood],
    days: list[date],
    sums: DegreeDays,
) -> wire.Occupancy:
    """A replaced block takes its holes and their plugs along."""
    at = np.array([day.toordinal() for day in days])
    is_there = {
        block.id: (block.first_day.toordinal() <= at) & (at <= block.hung_until.toordinal())
        for block in history.blocks
    }
    hanging = sum((is_there[hole.layout_id] for hole in holes), np.zeros(len(days), int))
    sealed = {plug: np.zeros(len(days), int) for plug in MATERIALS}
    for brood in broods:
        start, end = brood.sealed_on.toordinal(), (brood.opened_on or date.max).toordinal()
        is_hanging = is_there[history.layout_of[brood.nest_id]]
        sealed[material(brood)] += (start <= at) & (at < end) & is_hanging
    return wire.Occupancy(
        dates=days,
        degree_days=[sums.get(day) for day in days],
        holes=hanging.tolist(),
        sealed={plug: counts.tolist() for plug, counts in sealed.items() if counts.any()},
    )


MIN_EVENTS = 10
MIN_DAYS = 7


def contrast(
    kind: ChangeKind,
    events: Sequence[wire.NestEvent],
    photo_days: Collection[date],
    weather: Sequence[wire.WeatherDay],
) -> wire.Contrast | None:
    """Whether nests were sealed or opened in other weather than on the days between.

    Only events that the photos tie to one day count, and a handful of them gives None.
    """
    known = {day.date: day for day in weather if day.whole}
    of_kind = [event for event in events if event.kind == kind]
    dated = [e.by for e in of_kind if not is_range(e.after, e.by) and e.by in known]
    if len(dated) < MIN_EVENTS:
        return None
    first, last = min(dated), max(dated)
    doubtful = {e.by - timedelta(back) for e in of_kind for back in range((e.by - e.after).days)}
    busy = [known[day] for day in set(dated)]
    other = [
        known[day]
        for day in set(photo_days) - doubtful - set(dated)
        if first < day < last and day in known
    ]
    if min(len(busy), len(other)) < MIN_DAYS:
        return None
    highs = [[day.high_c or 0 for day in days] for days in (busy, other)]
    error = math.sqrt(sum(variance(values) / len(values) for values in highs))
    return wire.Contrast(
        kind=kind,
        events=len(dated),
        event_days=len(busy),
        other_days=len(other),
        event_high_c=round(fmean(highs[0]), 1),
        other_high_c=round(fmean(highs[1]), 1),
        event_flight_hours=round(fmean(day.flight_hours or 0 for day in busy), 1),
        other_flight_hours=round(fmean(day.flight_hours or 0 for day in other), 1),
        is_clear=abs(fmean(highs[0]) - fmean(highs[1])) > max(2 * error, 0.1),
    )
