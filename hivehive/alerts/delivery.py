"""Delivering alerts. Each target has its own queue, so one that fails repeats nothing to others."""

import asyncio
from dataclasses import dataclass
from datetime import timedelta, tzinfo

from hivehive.alerts.journal import Alert, Journal
from hivehive.alerts.preferences import Preferences
from hivehive.alerts.targets import Target
from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.services import StationSettings
from hivehive.core.wording import Message

FIRST_RETRY_S = 60
LONGEST_RETRY_S = 30 * 60
MAX_MESSAGE_CHARS = 1700  # Discord takes 2,000 with the title.
LATE_AFTER = timedelta(minutes=10)
OFFLINE = Message("The station is offline, so it sends nothing")


@dataclass
class _Outage:
    problem: Message
    pause_s: float
    retry_at: float


class Delivery:
    def __init__(
        self,
        station: StationSettings,
        offline: bool,
        journal: Journal,
        preferences: Preferences,
        clock: Clock,
        zone: tzinfo,
        counters: Counters,
    ) -> None:
        self._station = station
        self.offline = offline
        self._journal = journal
        self._preferences = preferences
        self._clock = clock
        self._zone = zone
        self._counters = counters
        self._troubles: dict[str, _Outage] = {}

    def problem_of(self, target: Target) -> Message | None:
        trouble = self._troubles.get(target.id)
        return trouble.problem if trouble else None

    async def run(self) -> None:
        while True:
            await self._journal.changed.wait()
            self._journal.changed.clear()
            await self._journal.save()
            if not self.offline:
                await asyncio.gather(*map(self._deliver, self._preferences.targets()))
                await self._journal.save()

    async def retry(self) -> None:
        self._journal.changed.set()

    async def _deliver(self, target: Target) -> None:
        trouble = self._troubles.get(target.id)
        if trouble and self._clock.monotonic() < trouble.retry_at:
            return
        while alerts := self._next_message(target):
            if problem := await target.send(*self._compose(alerts)):
                pause_s = min(trouble.pause_s * 2, LONGEST_RETRY_S) if trouble else FIRST_RETRY_S
                retry_at = self._clock.monotonic() + pause_s
                self._troubles[target.id] = _Outage(problem, pause_s, retry_at)
                self._counters.add("alert_sends_failed")
                return
            self._troubles.pop(target.id, None)
            for alert in alerts:
                alert.waiting_targets.discard(target.id)

    def _next_message(self, target: Target) -> list[Alert]:
        """Whatever waits goes as one message, since services limit how many they take."""
        alerts: list[Alert] = []
        room = MAX_MESSAGE_CHARS
        for alert in self._journal.waiting_for(target.id):
            room -= len(self._line(alert)) + 1
            if alerts and room < 0:
                break
            alerts.append(alert)
        return alerts

    def _compose(self, alerts: list[Alert]) -> tuple[str, str]:
        subject = (
            alerts[0].title if len(alerts) == 1 else Message("{count} alerts", count=len(alerts))
        )
        title = f"{self._station.name}: {_worded(subject, self._station)}"
        return title, "\n".join(map(self._line, alerts))

    def _line(self, alert: Alert) -> str:
        line = alert.body
        if self._clock.now() - alert.at >= LATE_AFTER:
            line = Message(
                "{at:%d %b %H:%M}: {body}", at=alert.at.astimezone(self._zone), body=line
            )
        return _worded(line, self._station)


def _worded(message: Message, station: StationSettings) -> str:
    """English goes out as it was written, since a script at the other end may read it."""
    return str(message) if station.language == "en" else message.render(station.language)


async def send_test(
    station: StationSettings, offline: bool, targets: list[Target]
) -> list[Message | None]:
    """For each target, what went wrong or None."""
    if offline:
        return [OFFLINE for _ in targets]
    title = f"{station.name}: Test"
    body = _worded(Message("Alerts from your station reach you here."), station)
    return list(await asyncio.gather(*(target.send(title, body) for target in targets)))
