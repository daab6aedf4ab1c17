from hivehive.cameras.feature import Cameras
from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.recorder.feature import Recorder
from hivehive.station.settings import BackupSettings, DiskSettings
from hivehive.web.feature import Feature


class Upkeep(Feature):
    def __init__(
        self,
        core: Core,
        backup: BackupSettings,
        disk: DiskSettings,
        fleet: Fleet,
        nests: Nests,
        cameras: Cameras,
        recorder: Recorder,
    ) -> None:
        self._core = core
