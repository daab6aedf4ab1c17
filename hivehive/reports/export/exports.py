"""Every export as a stream of bytes, for the routes and the command line alike."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Generator, Sequence
from contextlib import aclosing
from datetime import tzinfo

from hivehive.core.clock import Clock
from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.folder import DataFolder
from hivehive.core.identity import station_id
from hivehive.core.store import Store
from hivehive.measurements.feature import Fleet
from hivehive.reports.export.columns import Table, TableName
from hivehive.reports.export.parquet import ParquetQuery, parquet_zip
from hivehive.reports.export.season_rows import SEASON_TABLES, provide
from hivehive.reports.export.spreadsheet import CsvQuery, csv_chunks
from hivehive.reports.export.tables import TABLES
from hivehive.seasons.almanac import Almanac
from hivehive.seasons.comparison import named_seasons
from hivehive.seasons.wire import HotelSeason


class Exports:
    def __init__(
        self,
        store: Store,
        folder: DataFolder,
        clock: Clock,
        zone: tzinfo,
        fleet: Fleet,
        almanac: Almanac,
    ) -> None:
        self._store = store
        self._folder = folder
        self._clock = clock
        self._zone = zone
        self._fleet = fleet
        self._almanac = almanac

    async def station_id(self) -> str:
        return await asyncio.to_thread(station_id, self._folder)

    def csv(self, name: TableName, query: CsvQuery) -> AsyncGenerator[bytes]:
        if query.device:
            self._fleet.devices.get(query.device)
        measurements = self._fleet.measurements.relation(query.metric or None)
        table = TABLES[name]
        if query.seasons and table not in SEASON_TABLES:
            raise Invalid(f"The table {table.name} cannot be limited to seasons")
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
                provide(db, table, seasons)
            yield from produce(db)

        async with aclosing(self._store.stream(with_seasons)) as chunks:
            async for chunk in chunks:
                yield chunk

    async def _seasons(self, query: CsvQuery) -> list[HotelSeason]:
        chosen = named_seasons(query.seasons or "") or [
            (hotel.module_id, year)
            for hotel in await self._almanac.hotels()
            for year in hotel.years
            if hotel.module_id == (query.device or hotel.module_id)
        ]
        return [await self._almanac.season(*choice) for choice in chosen]
