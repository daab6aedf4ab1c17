"""Whether nests were sealed or opened in other weather than on the days between."""

import math
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from statistics import fmean, variance

from hivehive.hotels.terms import ChangeKind, is_range
from hivehive.seasons import wire

MIN_EVENTS = 10
MIN_DAYS = 7


def contrast(
    kind: ChangeKind,
    events: Sequence[wire.NestEvent],
    photo_days: Collection[date],
    weather: Sequence[wire.WeatherDay],
) -> wire.Contrast | None:
    """None for a handful of events. Only those that the photos tie to a day can count."""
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
