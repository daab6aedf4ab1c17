"""The alerts raised so far, the incidents still open, and what each target has yet to get.

It is small, so it lives in memory and is saved whole. That way an alert still goes out when the
disk or the database is what failed.
"""

import asyncio
import logging
from collections.abc import Iterable
from datetime import datetime

import msgspec

from hivehive.alerts.preferences import AlertKind, Preferences
from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import HiveError
from hivehive.core.events import Event, Events
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder
from hivehive.core.wording import Message, decode_message, encode_stored

log = logging.getLogger(__name__)

MAX_ALERTS = 300


class AlertRaised(Event, frozen=True):
    name = "alert_raised"
    kind: AlertKind


class Alert(msgspec.Struct):
    id: int
    kind: AlertKind
    title: Message
    body: Message
    at: datetime
    waiting_targets: set[str]


class _SavedJournal(msgspec.Struct):
    alerts: list[Alert] = []
    incidents: set[str] = set()


class Journal:
    def __init__(
        self,
        folder: DataFolder,
        preferences: Preferences,
        clock: Clock,
        events: Events,
        counters: Counters,
    ) -> None:
        self._folder = folder
        self._file = folder.alerts
        self._preferences = preferences
        self._clock = clock
        self._events = events
        self._counters = counters
        self._state = _SavedJournal()
        self._on_disk = msgspec.json.encode(self._state)
        self._saving = asyncio.Lock()
        self.changed = asyncio.Event()

    async def open(self) -> None:
        try:
            self._on_disk = await asyncio.to_thread(self._file.read_bytes)
            self._state = msgspec.json.decode(
                self._on_disk, type=_SavedJournal, dec_hook=decode_message
            )
        except FileNotFoundError:
            pass
        except msgspec.DecodeError as error:
            log.warning("%s is damaged, so earlier alerts are forgotten: %s", self._file, error)

    async def save(self) -> None:
        async with self._saving:
            content = msgspec.json.encode(
                self._state, enc_hook=encode_stored, order="deterministic"
            )
            folder = self._folder
            try:
                # Without its drive, the folder would be made anew on the system's disk.
                if content != self._on_disk and not await folder.drive_problem(folder.root):
                    await asyncio.to_thread(write_durably, self._file, content)
                    self._on_disk = content
            except (HiveError, OSError):
                self._counters.add("alert_saves_failed")

    def recent(self) -> list[Alert]:
        """Newest first."""
        return self._state.alerts[::-1]

    def waiting_for(self, target_id: str) -> list[Alert]:
        return [alert for alert in self._state.alerts if target_id in alert.waiting_targets]

    def incidents(self, prefix: str) -> set[str]:
        return {incident for incident in self._state.incidents if incident.startswith(prefix)}

    def report(self, kind: AlertKind, title: Message, body: Message) -> None:
        if not self._preferences.wants(kind):
            return
        alerts, targets = self._state.alerts, {t.id for t in self._preferences.targets()}
        number = alerts[-1].id + 1 if alerts else 1
        alerts.append(Alert(number, kind, title, body, self._clock.now(), targets))
        if len(alerts) > MAX_ALERTS and alerts.pop(0).waiting_targets & targets:
            self._counters.add("alerts_dropped")
        self._counters.add("alerts_raised")
        self._events.publish(AlertRaised(kind))
        self.changed.set()

    def begin(self, incident: str) -> bool:
        """True if the incident is new, and so worth a report."""
        is_new = incident not in self._state.incidents
        self._state.incidents.add(incident)
        self.changed.set()
        return is_new

    def keep_only(self, prefix: str, subjects: Iterable[str]) -> None:
        """End the other incidents of this kind, without a report."""
        for incident in self.incidents(prefix) - {prefix + subject for subject in subjects}:
            self.end(incident)

    def end(self, incident: str) -> bool:
        """True if the incident was open."""
        was_open = incident in self._state.incidents
        self._state.incidents.discard(incident)
        self.changed.set()
        return was_open
