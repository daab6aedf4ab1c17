from datetime import datetime
from typing import Annotated

import msgspec

from hivehive.alerts.delivery import Delivery, send_test
from hivehive.alerts.journal import Journal
from hivehive.alerts.preferences import ALERT_KINDS, AlertKind, Preferences
from hivehive.alerts.settings import Threshold
from hivehive.alerts.targets import Service, Target
from hivehive.core.broker import MqttState
from hivehive.core.errors import Conflict
from hivehive.core.services import StationSettings
from hivehive.core.wording import Message
from hivehive.web.routes import RouteGroup, route


class TargetInput(msgspec.Struct, forbid_unknown_fields=True):
    url: Annotated[str, msgspec.Meta(min_length=4, max_length=2000)]


class TargetView(msgspec.Struct, rename="camel"):
    id: str
    label: str
    from_settings: bool
    queued: int
    last_error: Message | None


class ThresholdView(msgspec.Struct, rename="camel"):
    id: str
    metric: str
    device_id: str | None
    above: float | None
    below: float | None
    from_settings: bool


class AlertView(msgspec.Struct):
    """`code` names the title whatever its language."""

    id: int
    kind: AlertKind
    title: Message
    body: Message
    at: datetime
    code: str | None


class AlertOverview(msgspec.Struct):
    offline: bool
    targets: list[TargetView]
    thresholds: list[ThresholdView]
    kinds: dict[AlertKind, bool]
    recent: list[AlertView]
    mqtt: MqttState


class TestResult(msgspec.Struct):
    id: str
    label: str
    error: Message | None


class TestResults(msgspec.Struct):
    results: list[TestResult]


RECENT_ALERTS = 50


class AlertRoutes(RouteGroup):
    title = "Alerts"

    def __init__(
        self,
        station: StationSettings,
        preferences: Preferences,
        journal: Journal,
        delivery: Delivery,
        mqtt: MqttState,
    ) -> None:
        self._station = station
        self._preferences = preferences
        self._journal = journal
        self._delivery = delivery
        self._mqtt = mqtt

    @route("GET", "/api/admin/alerts")
    async def overview(self) -> AlertOverview:
        """Where alerts go, the owner's limits, recent alerts, and the state of MQTT."""
        preferences, journal = self._preferences, self._journal
        configured = preferences.configured_thresholds
        return AlertOverview(
            offline=self._delivery.offline,
            targets=[
                TargetView(
                    target.id,
                    target.label,
                    target.from_settings,
                    len(journal.waiting_for(target.id)),
                    self._delivery.problem_of(target),
                )
                for target in preferences.targets()
            ],
            thresholds=[
                ThresholdView(t.id, t.metric, t.device_id, t.above, t.below, t in configured)
                for t in preferences.thresholds()
            ],
            kinds={kind: preferences.wants(kind) for kind in ALERT_KINDS},
            recent=[
                AlertView(alert.id, alert.kind, alert.title, alert.body, alert.at, alert.title.code)
                for alert in journal.recent()[:RECENT_ALERTS]
            ],
            mqtt=self._mqtt,
        )

    @route("POST", "/api/admin/alerts/targets", status=201)
    async def add_target(self, body: TargetInput) -> AlertOverview:
        """Send alerts to this Apprise URL too. It is never shown again."""
        await self._preferences.add_target(body.url.strip())
        return await self.overview()

    @route("POST", "/api/admin/alerts/services", status=201)
    async def add_service(self, body: Service) -> AlertOverview:
        """Send alerts to this service too, described as its own pages describe it."""
        await self._preferences.add_target(body.apprise_url())
        return await self.overview()

    @route("POST", "/api/admin/alerts/services/test")
    async def test_service(self, body: Service) -> TestResult:
        """Send a test message to a service, without saving it."""
        target = Target(body.apprise_url(), from_settings=False)
        await target.check()
        [error] = await send_test(self._station, self._delivery.offline, [target])
        return TestResult(target.id, target.label, error)

    @route("DELETE", "/api/admin/alerts/targets/{target_id}")
    async def remove_target(self, target_id: str) -> AlertOverview:
        """Stop sending alerts to an address."""
        await self._preferences.remove_target(target_id)
        return await self.overview()

    @route("POST", "/api/admin/alerts/thresholds", status=201)
    async def add_threshold(self, body: Threshold) -> AlertOverview:
        """Raise an alert when a metric goes above or below a limit."""
        await self._preferences.add_threshold(body)
        return await self.overview()

    @route("DELETE", "/api/admin/alerts/thresholds/{threshold_id}")
    async def remove_threshold(self, threshold_id: str) -> AlertOverview:
        """Remove a limit."""
        await self._preferences.remove_threshold(threshold_id)
        return await self.overview()

    @route("PUT", "/api/admin/alerts/kinds")
    async def choose_kinds(self, body: dict[AlertKind, bool]) -> AlertOverview:
        """Switch kinds of alert on or off."""
        await self._preferences.choose_kinds(body)
        return await self.overview()

    @route("POST", "/api/admin/alerts/test")
    async def test(self) -> TestResults:
        """Send a test message to every address."""
        targets = self._preferences.targets()
        if not targets:
            raise Conflict("Add an address first")
        errors = await send_test(self._station, self._delivery.offline, targets)
        return TestResults(
            [TestResult(t.id, t.label, e) for t, e in zip(targets, errors, strict=True)]
        )
