from hivehive.upkeep.disk.watch import DiskReport, DiskWatch
from hivehive.web.routes import RouteGroup, route


class DiskRoutes(RouteGroup):
    title = "Disk"

    def __init__(self, watch: DiskWatch) -> None:
        self._watch = watch

    @route("GET", "/api/disk")
    async def disk(self) -> DiskReport:
        """What fills the disk, and how many days are left until photos are refused."""
        return await self._watch.report()
