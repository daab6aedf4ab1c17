from collections.abc import Sequence

from hivehive.core.services import Core
from hivehive.hotels.feature import Hotels
from hivehive.measurements.feature import Fleet
from hivehive.notebook.feature import Notebook
from hivehive.reports.camtrap import Packages
from hivehive.reports.exports import Exports
from hivehive.reports.report import Reports
from hivehive.reports.routes import CamtrapRoutes, ExportRoutes, ReportRoutes
from hivehive.seasons.feature import Seasons
from hivehive.web.routes import Feature, RouteGroup
from hivehive.web.settings import AccessSettings
from hivehive.web.streams import Downloads


class Results(Feature):
    """What is made to be passed on: exports, reports, time-lapses and Camtrap DP packages."""

    def __init__(
        self,
        core: Core,
        access: AccessSettings,
        fleet: Fleet,
        hotels: Hotels,
        seasons: Seasons,
        notebook: Notebook,
    ) -> None:
        reads_notes = notebook.engine.mode.reads
        self.reports = Reports(core, access, reads_notes, fleet.sites, hotels, seasons.reader)
        self.packages = Packages(core, hotels.register, hotels.photos)
        self.exports = Exports(
            core.store, core.folder, core.clock, core.zone, fleet, hotels.register, seasons.reader
        )
        # Counted apart, so that visitors cannot keep an admin from fetching anything.
        self._routes = [
            ReportRoutes(self.reports, Downloads(core.counters)),
            ExportRoutes(self.exports, Downloads(core.counters)),
            CamtrapRoutes(self.packages, Downloads(core.counters)),
        ]

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes
