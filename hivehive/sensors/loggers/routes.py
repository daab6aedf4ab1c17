from hivehive.sensors.loggers import wire
from hivehive.sensors.loggers.importer import Importer
from hivehive.web.routes import RouteGroup, route


class ImportRoutes(RouteGroup):
    title = "Importing readings"

    def __init__(self, importer: Importer) -> None:
        self._importer = importer

    @route("POST", wire.PATH, max_body=wire.MAX_FILE_BYTES, takes=str, takes_type="text/csv")
    async def load(self, query: wire.ImportOptions, body: bytes) -> wire.ImportReport:
        """Import a logger's CSV file. An error's `option` names what settles it."""
        return await self._importer.load(body, query)
