from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.services import Core
from hivehive.devices.loggers import wire
from hivehive.devices.loggers.import_log import KIND, ImportLog
from hivehive.devices.loggers.importer import Importer
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.routes import Feature, RouteGroup, route


class ImportRoutes(RouteGroup):
    title = "Importing readings"

    def __init__(self, importer: Importer, import_log: ImportLog) -> None:
        self._importer = importer
        self._import_log = import_log

    @route("POST", wire.PATH, max_body=wire.MAX_FILE_BYTES, takes=str, takes_type="text/csv")
    async def load(self, query: wire.ImportOptions, body: bytes) -> wire.ImportReport:
        """Import a logger's text file or workbook. An error's `option` names what settles it."""
        return await self._importer.load(body, query)

    @route(
        "POST", wire.PREVIEW_PATH, max_body=wire.MAX_FILE_BYTES, takes=str, takes_type="text/csv"
    )
    async def preview(self, query: wire.ImportOptions, body: bytes) -> wire.ImportPreview:
        """Show how a file would be read, and what is still to be settled. Stores nothing."""
        return await self._importer.preview(body, query)

    @route("GET", wire.PATH)
    async def imports(self, query: wire.ImportFilter) -> wire.PastImports:
        """The imports that can be undone, newest first."""
        return wire.PastImports(await self._import_log.imports(query.device))

    @route("DELETE", wire.PATH + "/{import_id}")
    async def undo(self, import_id: int) -> wire.Undone:
        """Remove the values that one import added."""
        return await self._import_log.undo(import_id)


class Loggers(Feature):
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self.import_log = ImportLog(core.store, fleet.devices)
        self.importer = Importer(core.store, core.clock, core.zone, fleet, self.import_log)
        fleet.devices.add_kind(Kind(KIND, timedelta(0), reports=False, weather="site"))

    def route_groups(self) -> Sequence[RouteGroup]:
        return [ImportRoutes(self.importer, self.import_log)]
