from hivehive.accounts.device_keys import DeviceKeys
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.web.feature import Feature


class Greenhouse(Feature):
    def __init__(self, core: Core, fleet: Fleet, keys: DeviceKeys) -> None:
        self._core = core
