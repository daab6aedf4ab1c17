"""Heartbeats, and the troubles that they reveal. Each camera's latest are kept in memory."""

import logging
from collections import deque
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

import msgspec

from hivehive.core.db import Tx
from hivehive.core.events import Event
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.devices.highfive.cameras import Cameras
from hivehive.hotels.photos.dating import latest_sql
from hivehive.hotels.privacy import round_coordinates
from hivehive.hotels.register import HotelRegister
from hivehive.measurements.devices import CLOCK_SET_BACK, DeviceRemoved
from hivehive.measurements.feature import Fleet
from hivehive.measurements.sites import Position

# A healthy camera restarts once a day, and then reports hourly with a growing uptime.
LOOP_RESTARTS = 3
LOOP_WINDOW = timedelta(hours=12)
JUST_BOOTED_MS = 10 * 60 * 1000
# Free memory jitters, so a leak is a fall at every step that adds up to this share.
LEAK_SHARE = 0.1
LEAK_HEARTBEATS = 6
LEAK_BOOTS = 4
# The daily restart frees what leaked, which must not count as a recovery.
LEAK_REMEMBERED = timedelta(hours=26)

_TEXT_LIMITS = {"fw_version": 40, "reset_reason": 16, "last_stage_before_reboot": 64}
_LARGEST_NUMBER = 2**53


Trouble = Literal["boot_loop", "heap_leak"]


class CameraTrouble(Event, frozen=True):
    """Sent once, when it begins."""

    name = "camera_trouble"
    module_id: str
    warning: Trouble
    message: str


class CameraRecovered(Event, frozen=True):
    name = "camera_recovered"
    module_id: str
    warning: Trouble


class CameraHeartbeat(msgspec.Struct, frozen=True, gc=False):
    device_id: str
    ts: datetime
    battery: int | None = None
    rssi: int | None = None
    uptime_ms: int | None = None
    free_heap: int | None = None
    fw_version: str | None = None
    reset_reason: str | None = None
    min_free_heap: int | None = None
    boot_count: int | None = None
    last_hb_fail_code: int | None = None
    last_hb_fail_count: int | None = None
    last_stage_before_reboot: str | None = None

    @classmethod
    def parse(cls, device_id: str, ts: datetime, form: Mapping[str, str]) -> Self:
        """A value that makes no sense is null, and costs the heartbeat nothing else."""
        values: dict[str, Any] = {n: _value(n, form[n]) for n in REPORTED if n in form}
        return cls(device_id, ts, **values)

    def reported(self) -> tuple[Any, ...]:
        """The values of the REPORTED fields."""
        return msgspec.structs.astuple(self)[2:]


REPORTED = CameraHeartbeat.__struct_fields__[2:]


class CameraHealth:
    """One module's recent heartbeats, oldest first, folded into its `troubles`."""

    def __init__(self, first: CameraHeartbeat) -> None:
        self.troubles: dict[Trouble, str] = {}
        self._recent = deque([first], maxlen=LEAK_HEARTBEATS)
        self._lows_of_past_boots: deque[int | None] = deque(maxlen=LEAK_BOOTS)
        self._quick_restarts: deque[datetime] = deque(maxlen=LOOP_RESTARTS)
        self._leak_seen_at = first.ts

    @property
    def latest(self) -> CameraHeartbeat:
        return self._recent[-1]

    def add(self, beat: CameraHeartbeat) -> None:
        restarts = _restarts_between(self.latest, beat)
        if restarts:
            self._lows_of_past_boots.append(self.latest.min_free_heap)
        self._recent.append(beat)
        self._look_for_boot_loop(beat, restarts)
        self._look_for_leak(beat)

    def _look_for_boot_loop(self, beat: CameraHeartbeat, restarts: int) -> None:
        times = self._quick_restarts
        if (beat.uptime_ms or 0) < JUST_BOOTED_MS:
            times.extend([beat.ts] * min(restarts, LOOP_RESTARTS))
        else:
            times.clear()
        if len(times) == LOOP_RESTARTS and beat.ts - times[0] <= LOOP_WINDOW:
            causes = filter(None, (beat.reset_reason, beat.last_stage_before_reboot))
            self.troubles["boot_loop"] = " / ".join(["It keeps restarting", *causes])
        else:
            self.troubles.pop("boot_loop", None)

    def _look_for_leak(self, beat: CameraHeartbeat) -> None:
        if (
            _falls([past.free_heap for past in self._recent], LEAK_HEARTBEATS)
            or _falls([past.min_free_heap for past in self._recent], LEAK_HEARTBEATS)
            or _falls(self._lows_of_past_boots, LEAK_BOOTS)
        ):
            self._leak_seen_at = beat.ts
            self.troubles["heap_leak"] = "Its free memory keeps falling"
        elif abs(beat.ts - self._leak_seen_at) > LEAK_REMEMBERED:
            self.troubles.pop("heap_leak", None)


def _restarts_between(earlier: CameraHeartbeat, later: CameraHeartbeat) -> int:
    if earlier.boot_count is not None and later.boot_count is not None:
        return max(0, later.boot_count - earlier.boot_count)
    # Older firmware counts no boots, but its uptime is then shorter than its silence.
    silence_ms = (later.ts - earlier.ts).total_seconds() * 1000
    return int(later.uptime_ms is not None and later.uptime_ms < silence_ms)


def _falls(values: Sequence[int | None], steps: int) -> bool:
    first, last = (values[0], values[-1]) if len(values) == steps else (None, None)
    if not first or not last or last > first * (1 - LEAK_SHARE):
        return False
    return all(a is not None and b is not None and b < a for a, b in pairwise(values))


def _value(name: str, text: str) -> str | int | None:
    if limit := _TEXT_LIMITS.get(name):
        return round_coordinates(text[: 2 * limit])[:limit]
    try:
        number = int(text)
    except ValueError:
        return None
    is_sane = 0 <= number <= 100 if name == "battery" else abs(number) < _LARGEST_NUMBER
    return number if is_sane else None


log = logging.getLogger(__name__)

BATTERY_METRIC, BATTERY_SOURCE = "battery_pct", "esp-heartbeat"
# Heartbeats are hourly, so a longer silence is a missed one.
GAP_LONGER_THAN = timedelta(minutes=90)
# For each camera: about seven months and six years of hourly ones. Counts need no true clock.
KEPT_WHOLE, KEPT_AT_MOST = 5_000, 50_000

# Enough of each module's past for `CameraHealth` to see a few daily restarts.
_RECENT_SQL = f"""
    SELECT h.device_id, ts, {", ".join(REPORTED)} FROM heartbeats h
    JOIN (SELECT device_id, {latest_sql("ts")} AS latest FROM heartbeats GROUP BY 1) n
        ON h.device_id = n.device_id AND h.ts BETWEEN n.latest - INTERVAL 6 DAY AND n.latest
    QUALIFY row_number() OVER (PARTITION BY h.device_id ORDER BY ts DESC, id DESC) <= 150
    ORDER BY ts, id"""


class HeartbeatReport(NamedTuple):
    beat: CameraHeartbeat
    fix: Position | None
    address: str
    has_waited: bool = False


class Silence(NamedTuple):
    start: datetime
    end: datetime


class Heartbeats:
    def __init__(self, core: Core, fleet: Fleet, cameras: Cameras, hotels: HotelRegister) -> None:
        self._store = core.store
        self._events = core.events
        self._clock = core.clock
        self._devices, self._sites = fleet.devices, fleet.sites
        self._cameras = cameras
        self._hotels = hotels
        core.events.on(DeviceRemoved, self._forget)
        self._health: dict[str, CameraHealth] = {}
        # One row serves as heartbeat and as measurement, so the two can never disagree.
        fleet.measurements.add_table("heartbeats", BATTERY_SOURCE, {BATTERY_METRIC: "battery"})
        core.jobs.add("heartbeats", "Thin out the cameras' old heartbeats", "45 2 * * *", self.thin)

    async def open(self) -> None:
        self._health, horizon = {}, self._clock.now() + CLOCK_SET_BACK
        for row in await self._store.rows(_RECENT_SQL, horizon):
            self._fold(CameraHeartbeat(*row))
        for health in self._health.values():
            if health.latest.ts <= horizon:
                self._note_life(health.latest, at=health.latest.ts)

    async def record(self, report: HeartbeatReport) -> None:
        await self._store.write_batched(self.record_all, report)

    def latest(self, module_id: str) -> CameraHeartbeat | None:
        health = self._health.get(module_id)
        return health.latest if health else None

    def troubles(self, module_id: str) -> list[Trouble]:
        health = self._health.get(module_id)
        return list(health.troubles) if health else []

    async def history(self, module_id: str, limit: int) -> list[CameraHeartbeat]:
        """Newest first."""
        return await self._store.all(
            CameraHeartbeat,
            """SELECT * EXCLUDE (id) FROM heartbeats WHERE device_id = ?
               ORDER BY ts DESC, id DESC LIMIT ?""",
            module_id,
            limit,
        )

    async def gaps(self, module_id: str, limit: int) -> list[Silence]:
        """Newest first."""
        return await self._store.all(
            Silence,
            """SELECT lag(ts) OVER (ORDER BY ts) AS start, ts AS "end" FROM heartbeats
               WHERE device_id = ? QUALIFY ts - start > ? ORDER BY ts DESC LIMIT ?""",
            module_id,
            GAP_LONGER_THAN,
            limit,
        )

    async def thin(self) -> Message:
        sql = "SELECT device_id FROM heartbeats GROUP BY 1 HAVING count(*) > ?"
        deleted = 0
        for (module_id,) in await self._store.rows(sql, KEPT_WHOLE):
            deleted += await self._store.write(partial(_thin, module_id=module_id))
        return Message.plural(
            "{count} heartbeat deleted", "{count} heartbeats deleted", count=deleted
        )

    def _forget(self, removed: DeviceRemoved) -> None:
        self._health.pop(removed.device_id, None)

    def record_all(self, tx: Tx, reports: list[HeartbeatReport]) -> None:
        """Two statements for the whole group, unless a camera is new or has just found its fix."""
        known = {device_id for (device_id,) in tx.rows("SELECT device_id FROM highfive_cameras")}
        for beat, fix, *_ in reports:
            if beat.device_id not in known:
                self._cameras.ensure(tx, beat.device_id, beat.ts)
            hotel = self._hotels.find(beat.device_id) if beat.device_id in known else None
            if fix and not (hotel and self._sites.position_of(hotel)):
                self._hotels.locate(tx, beat.device_id, fix)
        tx.insert_many("heartbeats", [report.beat for report in reports])
        tx.after_commit(lambda: self._take_in(reports))

    def _take_in(self, reports: list[HeartbeatReport]) -> None:
        for beat, _, address, has_waited in reports:
            before = self.troubles(beat.device_id)
            troubles = self._fold(beat).troubles
            self._note_life(beat, beat.ts if has_waited else None, address)
            for trouble in troubles.keys() - before:
                log.warning("Camera %s: %s", beat.device_id, troubles[trouble])
                self._events.publish(CameraTrouble(beat.device_id, trouble, troubles[trouble]))
            for trouble in before - troubles.keys():
                self._events.publish(CameraRecovered(beat.device_id, trouble))

    def _fold(self, beat: CameraHeartbeat) -> CameraHealth:
        if health := self._health.get(beat.device_id):
            health.add(beat)
        else:
            health = self._health[beat.device_id] = CameraHealth(beat)
        return health

    def _note_life(
        self, beat: CameraHeartbeat, at: datetime | None = None, address: str | None = None
    ) -> None:
        self._devices.seen(
            beat.device_id, at=at, address=address, firmware=beat.fw_version, rssi_dbm=beat.rssi
        )


def _thin(tx: Tx, module_id: str) -> int:
    """Of old heartbeats, each hour's first and last stay, which leaves every gap as it was."""
    older = "device_id = $1 AND ts <= (SELECT ts FROM heartbeats WHERE device_id = $1"
    older += " ORDER BY ts DESC LIMIT 1 OFFSET $2)"
    thinned = tx.run(
        f"""DELETE FROM heartbeats WHERE {older} AND id NOT IN (
                SELECT unnest([arg_min(id, ts), arg_max(id, ts)]) FROM heartbeats
                WHERE device_id = $1 GROUP BY date_trunc('hour', ts))""",
        module_id,
        KEPT_WHOLE,
    )
    return thinned + tx.run(f"DELETE FROM heartbeats WHERE {older}", module_id, KEPT_AT_MOST)
