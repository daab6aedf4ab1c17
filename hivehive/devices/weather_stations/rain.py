"""The rain since a console's last report, from counters that it resets when it likes."""

from datetime import datetime, timedelta

import msgspec

from hivehive.devices.weather_stations.report import Fields
from hivehive.measurements.units import INCH, RAIN

# For each kind of gauge, from the counter that is reset least often to the daily one.
_GAUGES = (
    ("yearlyrainin", "totalrainin", "monthlyrainin", "weeklyrainin", "dailyrainin"),
    ("yrain_piezo", "mrain_piezo", "wrain_piezo", "drain_piezo"),
)
# After a longer silence, nobody knows on which day the rain fell.
LONG_SILENCE = timedelta(hours=6)
# More than a cloudburst brings is a counter that its owner has set.
_MOST_AT_ONCE_MM, _MOST_PER_HOUR_MM = 60, 100


class RainCounter(msgspec.Struct, frozen=True):
    device_id: str
    field: str
    read_at: datetime
    total_mm: float
    today_mm: float | None


def read_counter(device_id: str, at: datetime, fields: Fields) -> RainCounter | None:
    """A console with one kind of gauge may send zeros for the other."""
    counters = []
    for names in _GAUGES:
        totals = {name: RAIN.read(fields.get(name), INCH) for name in names}
        known = [(name, total) for name, total in totals.items() if total is not None]
        counters += [
            RainCounter(device_id, n, at, total, totals[names[-1]]) for n, total in known[:1]
        ]
    return max(counters, key=lambda counter: counter.total_mm, default=None)


def rain_between(earlier: RainCounter, later: RainCounter) -> float | None:
    """None where the counters do not tell."""
    silence = later.read_at - earlier.read_at
    if earlier.field != later.field:
        return None
    if silence > LONG_SILENCE:
        grown = _growth(earlier.total_mm, later.total_mm)
        return None if later.today_mm is None else min(grown, later.today_mm)
    rain = _growth(earlier.total_mm, later.total_mm)
    most = _MOST_AT_ONCE_MM + _MOST_PER_HOUR_MM * (silence / timedelta(hours=1))
    was_set = later.total_mm < earlier.total_mm or rain > most
    if was_set and earlier.today_mm is not None and later.today_mm is not None:
        rain = min(rain, _growth(earlier.today_mm, later.today_mm))
    return rain if rain <= most else None


def _growth(earlier_mm: float, later_mm: float) -> float:
    """A counter that fell has begun again at zero."""
    return round(later_mm - earlier_mm, 3) if later_mm >= earlier_mm else later_mm
