"""When a camera is asked: at the times of its cron line that lie in daylight, and for retries."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from hivehive.core.jobs import next_time
from hivehive.measurements.places import Position

AROUND_MIDDAY = "0 10,12,14 * * *"
RETRY_AFTER = tuple(timedelta(minutes=minutes) for minutes in (10, 30, 60, 120))
# For a hotel that has no location yet.
DAY_HOURS = range(7, 19)
_NIGHT_STEP = timedelta(minutes=5)
_MAX_NIGHT_STEPS = 300


@dataclass(frozen=True)
class Schedule:
    cron: str
    zone: tzinfo
    position: Position | None

    def is_daylight(self, moment: datetime) -> bool:
        if self.position is None:
            return moment.astimezone(self.zone).hour in DAY_HOURS
        return sun_height_deg(moment, self.position) > 0

    def next_after(self, moment: datetime) -> datetime:
        """In a polar night, or with a line for the night alone, this is a time in the dark."""
        due = next_time(self.cron, moment, self.zone)
        for _ in range(_MAX_NIGHT_STEPS):
            if self.is_daylight(due):
                break
            due = next_time(self.cron, due + _NIGHT_STEP - timedelta(seconds=1), self.zone)
        return due

    def retry_after(self, moment: datetime, retries: int) -> datetime | None:
        """Later that day, if there is time."""
        if retries >= len(RETRY_AFTER):
            return None
        due = moment + RETRY_AFTER[retries]
        is_today = due.astimezone(self.zone).date() == moment.astimezone(self.zone).date()
        return due if is_today and self.is_daylight(due) else None


def sun_height_deg(moment: datetime, position: Position) -> float:
    """Good to about four degrees, as it leaves out the equation of time."""
    utc = moment.astimezone(UTC)
    season = 2 * math.pi * (utc.timetuple().tm_yday + 10) / 365.25
    declination = math.radians(-23.44) * math.cos(season)
    hour_angle = math.radians((utc.hour + utc.minute / 60 - 12) * 15 + position.longitude)
    latitude = math.radians(position.latitude)
    sine = math.sin(latitude) * math.sin(declination)
    sine += math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)
    return math.degrees(math.asin(max(-1, min(1, sine))))
