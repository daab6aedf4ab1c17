from aiohttp import web

from hivehive.reports.export import wire
from hivehive.reports.export.columns import TableName
from hivehive.reports.export.exports import Exports
from hivehive.reports.export.parquet import ParquetQuery
from hivehive.reports.export.spreadsheet import CsvQuery
from hivehive.reports.export.tables import TABLES
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import Downloads

CSV, ZIP = "text/csv", "application/zip"


class ExportRoutes(RouteGroup):
    title = "Exports"

    def __init__(self, exports: Exports, downloads: Downloads) -> None:
        self._exports = exports
        self._downloads = downloads

    @route("GET", "/api/exports")
    async def dictionary(self) -> wire.DataDictionary:
        """The data dictionary: every exported table and column."""
        tables = [
            wire.TableEntry(
                table.name,
                table.description,
                table.dated_by,
                [wire.ColumnEntry(c.name, c.type, c.description) for c in table.columns],
            )
            for table in TABLES.values()
        ]
        return wire.DataDictionary(await self._exports.station_id(), tables)

    @route("GET", "/api/exports/{table}.csv", gives_type=CSV)
    async def csv(
        self, request: web.Request, table: TableName, query: CsvQuery
    ) -> web.StreamResponse:
        """One table, for a spreadsheet."""
        chunks = self._exports.csv(table, query)
        name = f"{table}-{query.year}.csv" if query.year else f"{table}.csv"
        return await self._downloads.send(request, name, f"{CSV}; charset=utf-8", chunks)

    @route("GET", "/api/exports/parquet.zip", gives_type=ZIP)
    async def parquet(self, request: web.Request, query: ParquetQuery) -> web.StreamResponse:
        """Every table as Parquet, in folders by station and month."""
        name = f"hivehive-{await self._exports.station_id()}-parquet.zip"
        return await self._downloads.send(request, name, ZIP, self._exports.parquet(query))
