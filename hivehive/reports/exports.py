"""Every export as a stream of bytes, for the routes and the command line alike."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Generator, Iterable, Iterator, Sequence
from contextlib import aclosing
from datetime import tzinfo

import numpy as np

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.folder import DataFolder, station_id
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.feature import Fleet
from hivehive.reports.formats import CsvQuery, ParquetQuery, csv_chunks, parquet_zip
from hivehive.reports.tables import (
    COUNTED_PLUGS,
    HOTEL_SEASONS,
    HOTEL_WEATHER,
    TABLES,
    Table,
    TableName,
)
from hivehive.seasons.seasons import SeasonReader, named_seasons
from hivehive.seasons.wire import HotelSeason, Timing


class Exports:
    def __init__(
        self,
        store: Store,
        folder: DataFolder,
        clock: Clock,
        zone: tzinfo,
        fleet: Fleet,
        hotels: HotelRegister,
        season_reader: SeasonReader,
    ) -> None:
        self._store = store
        self._folder = folder
        self._clock = clock
        self._zone = zone
        self._fleet = fleet
        self._hotels = hotels
        self._season_reader = season_reader

    async def station_id(self) -> str:
        return await asyncio.to_thread(station_id, self._folder)

    def csv(self, name: TableName, query: CsvQuery) -> AsyncGenerator[bytes]:
        if query.device and not self._hotels.find(query.device):
            self._fleet.devices.get(query.device)
        measurements = self._fleet.measurements.relation(query.metric or None)
        table = TABLES[name]
        if query.seasons and table not in SEASON_TABLES:
            raise Invalid(
                Message("The table {table} cannot be limited to seasons", table=table.name)
            )
        return self._stream(
            lambda db: csv_chunks(db, table, measurements, query, self._zone),
            [table] if table in SEASON_TABLES else [],
            query,
        )

    def parquet(self, query: ParquetQuery) -> AsyncGenerator[bytes]:
        folder, now = self._folder, self._clock.now()
        measurements = self._fleet.measurements.relation()
        return self._stream(
            lambda db: parquet_zip(
                db, measurements, station_id(folder), query, folder.scratch, now
            ),
            SEASON_TABLES,
            CsvQuery(),
        )

    async def _stream(
        self,
        produce: Callable[[Db], Generator[bytes]],
        season_tables: Sequence[Table],
        query: CsvQuery,
    ) -> AsyncGenerator[bytes]:
        seasons = await self._seasons(query) if season_tables else []

        def with_seasons(db: Db) -> Generator[bytes]:
            for table in season_tables:
                _create_temp_table(db, table, seasons)
            yield from produce(db)

        async with aclosing(self._store.stream(with_seasons)) as chunks:
            async for chunk in chunks:
                yield chunk

    async def _seasons(self, query: CsvQuery) -> list[HotelSeason]:
        chosen = named_seasons(query.seasons or "") or [
            (hotel.module_id, year)
            for hotel in await self._season_reader.hotels()
            for year in hotel.years
            if hotel.module_id == (query.device or hotel.module_id)
        ]
        return await self._season_reader.seasons(chosen)


SEASON_TABLES = (HOTEL_SEASONS, HOTEL_WEATHER)

Row = dict[str, object]


def _create_temp_table(db: Db, table: Table, seasons: Sequence[HotelSeason]) -> None:
    """Only this cursor sees it. Its cells are text, which the exported columns cast."""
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
        "holes_used": season.holes_of_year.used,
        "holes_stayed_empty": season.holes_of_year.stayed_empty,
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
