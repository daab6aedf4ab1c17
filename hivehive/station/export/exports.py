"""Every export as a stream of bytes, for the routes and the command line alike."""

import asyncio
from collections.abc import AsyncGenerator
from datetime import tzinfo

from hivehive.core.clock import Clock
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.fleet.feature import Fleet
from hivehive.station.export.parquet import ParquetQuery, parquet_zip
from hivehive.station.export.spreadsheet import CsvQuery, csv_chunks
from hivehive.station.export.tables import TABLES, TableName
from hivehive.station.identity import station_id


class Exports:
    def __init__(
        self, store: Store, folder: DataFolder, clock: Clock, zone: tzinfo, fleet: Fleet
    ) -> None:
        self._store = store
        self._folder = folder
        self._clock = clock
        self._zone = zone
        self._fleet = fleet

    async def station_id(self) -> str:
        return await asyncio.to_thread(station_id, self._folder)

    def csv(self, name: TableName, query: CsvQuery) -> AsyncGenerator[bytes]:
        if query.device:
            self._fleet.devices.get(query.device)
        measurements = self._fleet.measurements.relation(query.metric or None)
        return self._store.stream(
            lambda db: csv_chunks(db, TABLES[name], measurements, query, self._zone)
        )

    def parquet(self, query: ParquetQuery) -> AsyncGenerator[bytes]:
        folder, now = self._folder, self._clock.now()
        measurements = self._fleet.measurements.relation()
        return self._store.stream(
            lambda db: parquet_zip(db, measurements, station_id(folder), query, folder.scratch, now)
        )
