from hivehive.core.services import Core
from hivehive.fleet.feature import Fleet
from hivehive.nests.feature import Nests
from hivehive.station.alerts.settings import AlertSettings, MqttSettings
from hivehive.web.feature import Feature


class Alerts(Feature):
    def __init__(
        self, core: Core, alerts: AlertSettings, mqtt: MqttSettings, fleet: Fleet, nests: Nests
    ) -> None:
        self._core = core
