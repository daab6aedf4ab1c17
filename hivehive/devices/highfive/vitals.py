"""A heartbeat, and the troubles that a run of them gives away."""

from collections import deque
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Self

import msgspec

from hivehive.hotels.events import Trouble
from hivehive.hotels.privacy import round_coordinates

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


class Vitals:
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
