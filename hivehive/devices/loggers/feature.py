from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.services import Core
from hivehive.devices.loggers.import_log import KIND, ImportLog
from hivehive.devices.loggers.importer import Importer
from hivehive.devices.loggers.routes import ImportRoutes
from hivehive.measurements.devices import Kind
from hivehive.measurements.feature import Fleet
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup


class Loggers(Feature):
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self.import_log = ImportLog(core.store, fleet.devices)
        self.importer = Importer(core.store, core.clock, core.zone, fleet, self.import_log)
        fleet.devices.add_kind(Kind(KIND, timedelta(0), reports=False, weather="site"))
        fleet.devices.on_remove(self.import_log.remove_of)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [ImportRoutes(self.importer, self.import_log)]
