import msgspec
from aiohttp import web

from hivehive.core.wording import Message
from hivehive.reports.camtrap import Packages
from hivehive.reports.exports import Exports
from hivehive.reports.formats import CsvQuery, ParquetQuery
from hivehive.reports.report import Reports
from hivehive.reports.tables import TABLES, TableName
from hivehive.reports.wire import (
    ColumnEntry,
    DataDictionary,
    PackageCheck,
    PackageQuery,
    ReportQuery,
    TableEntry,
    TimeLapseQuery,
)
from hivehive.web.access import Access, Caller
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import Downloads

HTML, GIF = "text/html", "image/gif"
_MODULE = "/api/modules/{module_id}"


class ReportRoutes(RouteGroup):
    title = "Reports"

    def __init__(self, reports: Reports, downloads: Downloads) -> None:
        self._reports = reports
        self._downloads = downloads

    @route("GET", f"{_MODULE}/report.html", access=Access.PUBLIC, gives_type=HTML)
    async def report(
        self, request: web.Request, module_id: str, query: ReportQuery, caller: Caller
    ) -> web.StreamResponse:
        """A hotel's year as one file to read, print and pass on."""
        year = query.year or await self._reports.latest_year(module_id)
        name = self._reports.file_name(module_id, year, ".html")
        chunks = self._reports.html(module_id, msgspec.structs.replace(query, year=year), caller)
        return await self._downloads.send(request, name, f"{HTML}; charset=utf-8", chunks)

    @route("GET", f"{_MODULE}/time-lapse.gif", access=Access.PUBLIC, gives_type=GIF)
    async def time_lapse(
        self, request: web.Request, module_id: str, query: TimeLapseQuery, caller: Caller
    ) -> web.StreamResponse:
        """A hotel's photos as an animation, aligned so that its holes stand still. A visitor's
        holds only public photos."""
        name = self._reports.file_name(module_id, query.year, ".gif")
        chunks = self._reports.time_lapse(module_id, query.year, caller)
        return await self._downloads.send(request, name, GIF, chunks)


CSV, ZIP = "text/csv", "application/zip"


class ExportRoutes(RouteGroup):
    title = "Exports"

    def __init__(self, exports: Exports, downloads: Downloads) -> None:
        self._exports = exports
        self._downloads = downloads

    @route("GET", "/api/exports")
    async def dictionary(self) -> DataDictionary:
        """The data dictionary: every exported table and column."""
        tables = [
            TableEntry(
                table.name,
                Message.of(table.description),
                table.dated_by,
                [ColumnEntry(c.name, c.type, Message.of(c.description)) for c in table.columns],
            )
            for table in TABLES.values()
        ]
        return DataDictionary(await self._exports.station_id(), tables)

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


ZIP = "application/zip"


class CamtrapRoutes(RouteGroup):
    title = "Exports"

    def __init__(self, packages: Packages, downloads: Downloads) -> None:
        self._packages = packages
        self._downloads = downloads

    @route("GET", "/api/exports/camtrap-dp")
    async def check(self, query: PackageQuery) -> PackageCheck:
        """What a Camtrap DP package would hold, and what it would lack."""
        return await self._packages.check(query)

    @route("GET", "/api/exports/camtrap-dp.zip", gives_type=ZIP)
    async def package(self, request: web.Request, query: PackageQuery) -> web.StreamResponse:
        """The hotels, their photos and what was read in them, as Camtrap DP 1.0.2."""
        chunks = self._packages.zip(query)
        return await self._downloads.send(request, "camtrap-dp.zip", ZIP, chunks)
