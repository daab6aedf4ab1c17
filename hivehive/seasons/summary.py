"""One hotel's year, from its chronicle and its weather. Pure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from statistics import median
from typing import get_args

import numpy as np

from hivehive.hotels.terms import ChangeKind, nest_id
from hivehive.measurements.devices import Device
from hivehive.seasons import wire
from hivehive.seasons.chronicle import Block, Chronicle, Spell
from hivehive.seasons.timing.milestones import timing
from hivehive.seasons.weather.contrast import contrast

MATERIALS: tuple[wire.Material, ...] = get_args(wire.Material)
KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)

DegreeDays = Mapping[date, float | None]


def summarise(
    hotel: Device, year: int, chronicle: Chronicle, weather: wire.DailyWeather, today: date
) -> wire.HotelSeason:
    """The year must be one of the chronicle's."""
    photo_days = [day for day in chronicle.photos if day.year == year]
    blocks = [b for b in chronicle.blocks if b.first_day.year <= year <= b.last_day.year]
    spells = [s for s in chronicle.spells if any(s.layout_id == block.id for block in blocks)]
    events = sorted(_events(spells, year), key=lambda event: (event.by, event.after))
    sums = {day.date: day.degree_day_sum for day in weather.days}
    occupancy = _occupancy(spells, blocks, photo_days, sums)
    found = (contrast(kind, events, photo_days, weather.days) for kind in KINDS)
    return wire.HotelSeason(
        module_id=hotel.id,
        name=hotel.label,
        year=year,
        is_running=year >= today.year,
        holes=sum(block.holes for block in blocks),
        found_sealed=sum(not s.sealed_after and s.sealed_on.year == year for s in spells),
        carried_over=sum(spell.is_sealed_on(date(year - 1, 12, 31)) for spell in spells),
        sealed_at_end=sum(counts[-1] for counts in occupancy.sealed.values()),
        unconfirmed=sum(day.year == year for day in chronicle.unconfirmed.values()),
        sealing=_timing(events, "sealed", sums),
        opening=_timing(events, "opened", sums),
        by_plug=[
            wire.PlugSeason(plug, _timing(some, "sealed", sums), _timing(some, "opened", sums))
            for plug in MATERIALS
            if (some := [event for event in events if event.plug == plug])
        ],
        effort=_effort(photo_days, chronicle.photos),
        occupancy=occupancy,
        weather=wire.WeatherSummary(
            **{name: getattr(weather, name) for name in wire.WeatherSummary.__struct_fields__}
        ),
        contrasts=[one for one in found if one],
        events=events,
        days=weather.days,
    )


def _events(spells: Sequence[Spell], year: int) -> Iterator[wire.NestEvent]:
    """An event belongs to the year in which it first showed."""
    for spell in spells:
        ends = (spell.sealed_after, spell.sealed_on), (spell.opened_after, spell.opened_on)
        for kind, (after, by) in zip(KINDS, ends, strict=True):
            if after and by and by.year == year:
                name = nest_id(spell.nest)
                yield wire.NestEvent(name, spell.hole_number, kind, spell.plug, after, by)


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
    spells: Sequence[Spell], blocks: Sequence[Block], days: list[date], sums: DegreeDays
) -> wire.Occupancy:
    """A replaced block takes its holes and their plugs along."""
    at = np.array([day.toordinal() for day in days])
    is_there = {
        block.id: (block.first_day.toordinal() <= at) & (at <= block.last_day.toordinal())
        for block in blocks
    }
    holes = np.sum([block.holes * is_there[block.id] for block in blocks], axis=0)
    sealed = {plug: np.zeros(len(days), int) for plug in MATERIALS}
    for spell in spells:
        start, end = spell.sealed_on.toordinal(), (spell.opened_on or date.max).toordinal()
        sealed[spell.plug] += (start <= at) & (at < end) & is_there[spell.layout_id]
    return wire.Occupancy(
        dates=days,
        degree_days=[sums.get(day) for day in days],
        holes=holes.tolist(),
        sealed={plug: counts.tolist() for plug, counts in sealed.items() if counts.any()},
    )
