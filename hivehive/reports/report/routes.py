import msgspec
from aiohttp import web

from hivehive.reports.report.reports import Reports
from hivehive.reports.report.wire import ReportQuery, TimeLapseQuery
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

    @route("GET", f"{_MODULE}/time-lapse.gif", access=Access.PHOTO, gives_type=GIF)
    async def time_lapse(
        self, request: web.Request, module_id: str, query: TimeLapseQuery
    ) -> web.StreamResponse:
        """A hotel's photos as an animation, aligned so that its holes stand still."""
        name = self._reports.file_name(module_id, query.year, ".gif")
        chunks = self._reports.time_lapse(module_id, query.year)
        return await self._downloads.send(request, name, GIF, chunks)
