from collections.abc import Sequence
from datetime import timedelta

from hivehive.core.services import Core
from hivehive.fleet.devices import Kind
from hivehive.fleet.feature import Fleet
from hivehive.loggers.importer import Importer
from hivehive.loggers.ledger import KIND, Ledger
from hivehive.loggers.routes import ImportRoutes
from hivehive.web.feature import Feature
from hivehive.web.routes import RouteGroup


class Loggers(Feature):
    def __init__(self, core: Core, fleet: Fleet) -> None:
        self.ledger = Ledger(core.store, fleet.devices)
        self.importer = Importer(core.store, core.clock, core.zone, fleet, self.ledger)
        fleet.devices.add_kind(Kind(KIND, timedelta(0), reports=False, weather="site"))
        fleet.devices.on_remove(self.ledger.remove_of)

    def route_groups(self) -> Sequence[RouteGroup]:
        return [ImportRoutes(self.importer, self.ledger)]
