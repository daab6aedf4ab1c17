from hivehive.cameras.settings import CameraSettings
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.web.feature import Feature


class Cameras(Feature):
    def __init__(self, core: Core, settings: CameraSettings, fleet: Fleet, nests: Nests) -> None:
        self._core = core
