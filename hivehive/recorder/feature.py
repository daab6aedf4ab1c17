from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.recorder.settings import RecorderSettings
from hivehive.web.feature import Feature
from hivehive.web.sse import Streams


class Recorder(Feature):
    def __init__(
        self, core: Core, settings: RecorderSettings, fleet: Fleet, streams: Streams
    ) -> None:
        self._core = core
