"""The rows of the season tables, and their way into a query."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hivehive.core.db import Db
from hivehive.reports.export.columns import Table
from hivehive.reports.export.season_tables import COUNTED_PLUGS, HOTEL_SEASONS, HOTEL_WEATHER
from hivehive.seasons.wire import HotelSeason, Timing

SEASON_TABLES = (HOTEL_SEASONS, HOTEL_WEATHER)

Row = dict[str, object]


def provide(db: Db, table: Table, seasons: Sequence[HotelSeason]) -> None:
    """Gives this cursor a temporary table. Its cells are text, which the columns cast."""
    names = [column.name for column in table.columns]
    declared = ", ".join(f'"{name}" VARCHAR' for name in names)
    db.rows(f"CREATE TEMP TABLE {table.name}_rows ({declared})")
    if table is HOTEL_SEASONS:
        batches: Iterable[list[Row]] = [[_season(season) for season in seasons]]
    else:  # A season at a time, as all their days together would take much memory.
        batches = (list(_days(season)) for season in seasons if season.weather.sources)
    for rows in filter(None, batches):
        cells = {name: np.array([_text(row.get(name)) for row in rows], object) for name in names}
        db.cursor.register("batch", cells)
        db.rows(f"INSERT INTO {table.name}_rows FROM batch")


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _season(season: HotelSeason) -> Row:
    effort, weather, totals = season.effort, season.weather, season.weather.totals
    plugs = Counter((event.kind, str(event.plug)) for event in season.events)
    sources = dict.fromkeys(s.name for s in weather.sources if s.quantity != "light")
    return {
        "device_id": season.module_id,
        "year": season.year,
        "is_running": season.is_running,
        "holes": season.holes,
        "carried_over": season.carried_over,
        "found_sealed": season.found_sealed,
        "sealed_at_end": season.sealed_at_end,
        "unconfirmed": season.unconfirmed,
        "sealings": season.sealing.events,
        "openings": season.opening.events,
        **{f"sealings_{plug}": plugs["sealed", plug] for plug in COUNTED_PLUGS},
        **{f"openings_{plug}": plugs["opened", plug] for plug in COUNTED_PLUGS},
        **_dates("sealed", season.sealing),
        **_dates("opened", season.opening),
        "photos": effort.photos,
        "photo_days": effort.photo_days,
        "first_photo_on": effort.first_day,
        "last_photo_on": effort.last_day,
        "median_gap_days": effort.median_gap_days,
        "longest_gap_days": effort.longest_gap_days,
        "weather_days": totals.whole_days,
        "weather_gap_days": totals.days - totals.whole_days,
        "mean_temperature_c": totals.mean_c,
        "degree_days": totals.degree_days,
        "degree_day_base_c": weather.base_c,
        "flight_hours": totals.flight_hours,
        "flight_from_c": weather.flight_from_c,
        "rain_days_measured": totals.rain_days,
        "precipitation_mm": totals.rain_mm,
        "weather_sources": " + ".join(sources) or None,
    }


def _dates(verb: str, timing: Timing) -> Row:
    cells: Row = {f"{verb}_timing": timing.verdict}
    for milestone in timing.milestones:
        name = f"{verb}_{milestone.percent}"
        cells[name] = milestone.date
        for field in ("earliest", "latest", "low", "high", "degree_days"):
            cells[f"{name}_{field}"] = getattr(milestone, field)
    return cells


def _days(season: HotelSeason) -> Iterator[Row]:
    names: dict[int | None, str] = {n: one.name for n, one in enumerate(season.weather.sources)}
    for day in season.days:
        yield {
            "device_id": season.module_id,
            "day": day.date,
            "is_whole": day.whole,
            "low_c": day.low_c,
            "high_c": day.high_c,
            "mean_c": day.mean_c,
            "degree_days": day.degree_days,
            "degree_day_sum": day.degree_day_sum,
            "degree_day_base_c": season.weather.base_c,
            "flight_hours": day.flight_hours,
            "precipitation_mm": day.rain_mm,
            "temperature_source": names.get(day.temperature_source),
            "rain_source": names.get(day.rain_source),
        }
