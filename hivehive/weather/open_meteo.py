"""Hourly weather at a position, from Open-Meteo's forecast and archive APIs."""

from datetime import UTC, date, datetime
from typing import Annotated, NamedTuple

import msgspec

from hivehive.measurements.sites import Position
from hivehive.weather.settings import WeatherSettings
from hivehive.weather.upstream import Upstream

METRIC_OF_VARIABLE = {
    "temperature_2m": "temperature_c",
    "relative_humidity_2m": "humidity_pct",
    "precipitation": "precipitation_mm",
}
ARCHIVE_BEGINS = datetime(1940, 1, 1, tzinfo=UTC)


class HourlyValue(NamedTuple):
    at: datetime
    metric: str
    value: float


class _Hourly(msgspec.Struct):
    time: list[Annotated[int, msgspec.Meta(gt=-(2**32), lt=2**33)]]
    temperature_2m: tuple[float | None, ...] = ()
    relative_humidity_2m: tuple[float | None, ...] = ()
    precipitation: tuple[float | None, ...] = ()


class _HourlyReply(msgspec.Struct):
    hourly: _Hourly


class OpenMeteo:
    def __init__(self, settings: WeatherSettings, upstream: Upstream) -> None:
        self._settings = settings
        self._upstream = upstream

    async def recent(self, position: Position, past_days: int) -> list[HourlyValue]:
        """Includes the rest of today, which is a forecast."""
        days = {"past_days": str(past_days), "forecast_days": "1"}
        return await self._hours(self._settings.forecast_url, "/v1/forecast", position, days)

    async def archived(self, position: Position, first: date, last: date) -> list[HourlyValue]:
        days = {"start_date": first.isoformat(), "end_date": last.isoformat()}
        return await self._hours(self._settings.archive_url, "/v1/archive", position, days)

    async def _hours(
        self, base_url: str, path: str, position: Position, days: dict[str, str]
    ) -> list[HourlyValue]:
        params = {
            "latitude": f"{position.latitude:.2f}",
            "longitude": f"{position.longitude:.2f}",
            "hourly": ",".join(METRIC_OF_VARIABLE),
            "timeformat": "unixtime",
        }
        url = base_url.rstrip("/").removesuffix(path) + path
        hourly = (await self._upstream.get(url, params | days, _HourlyReply)).hourly
        hours = [datetime.fromtimestamp(seconds, UTC) for seconds in hourly.time]
        return [
            HourlyValue(hour, metric, value)
            for variable, metric in METRIC_OF_VARIABLE.items()
            for hour, value in zip(hours, getattr(hourly, variable), strict=False)
            if value is not None
        ]
