from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.settings import NestSettings
from hivehive.web.feature import Feature


class Nests(Feature):
    def __init__(self, core: Core, settings: NestSettings, fleet: Fleet) -> None:
        self._core = core
