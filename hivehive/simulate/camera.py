"""A nest camera that sends what the real firmware sends, in the same framing."""

import asyncio
import json
import random
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import ClassVar
from zoneinfo import ZoneInfo

from hivehive.simulate.device import Link, SimulatedDevice
from hivehive.simulate.scenes import Conditions, make_hotel, photograph

FIRMWARE = "simulated"
RESTART_AFTER = timedelta(hours=24)
RESTART_AFTER_FAILURES = 5
PHOTO_HOUR = 12
HEAP_BYTES = 168_000

_BERLIN = ZoneInfo("Europe/Berlin")


def photo_name(now: datetime) -> str:
    return f"esp_capture_{now.astimezone(_BERLIN):%Y%m%d_%H%M%S}.jpg"


def registration(mac: str, name: str, latitude: float = 0, longitude: float = 0) -> bytes:
    """Every value is a string, and a camera without a fix says 0.00."""
    place = {"latitude": f"{latitude:.2f}", "longitude": f"{longitude:.2f}"}
    return json.dumps({"esp_id": mac, "module_name": name, **place, "battery_level": "0"}).encode()


def upload(mac: str, filename: str, jpeg: bytes, logs: bytes, millis: int) -> tuple[bytes, str]:
    """The body, and its content type."""
    parts = {
        'name="mac"': mac.encode(),
        'name="battery"': b"0",
        'name="logs"\r\nContent-Type: application/json': logs,
        f'name="image"; filename="{filename}"\r\nContent-Type: image/jpeg': jpeg,
    }
    return multipart(parts, f"{'-' * 24}esp32{millis}")


def multipart(parts: Mapping[str, bytes], boundary: str) -> tuple[bytes, str]:
    """The body and its type. Each key is the rest of that part's Content-Disposition header."""
    body = b"".join(
        f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + part + b"\r\n"
        for head, part in parts.items()
    )
    return body + f"--{boundary}--\r\n".encode(), f"multipart/form-data; boundary={boundary}"


def heartbeat(mac: str, **fields: object) -> bytes:
    """A form in which nothing is escaped."""
    return "&".join(f"{name}={value}" for name, value in {"mac": mac, **fields}.items()).encode()


class SimulatedCamera(SimulatedDevice):
    """It takes a photo when it is switched on and each noon, of a hotel that slowly fills."""

    interval_s: ClassVar[float] = 3600

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.mac = f"02ca{number:08x}"
        self._random = random.Random(number)
        self._hotel = make_hotel("block", number)
        self._sealed: set[int] = set()
        self._booted_at: datetime | None = None
        self._boots = 0
        self._owes_photo = True
        self._noon_photo_on: int | None = None
        self._failed_uploads = 0
        self._failed_heartbeats = 0
        self._failure_code = 0

    async def report(self, link: Link, now: datetime) -> None:
        if self._booted_at is None or now - self._booted_at >= RESTART_AFTER:
            self._booted_at = now
            await self._boot(link)
        uptime_ms = 9000 + int((now - self._booted_at).total_seconds() * 1000)
        await self._send_heartbeat(link, uptime_ms)
        local = now.astimezone(_BERLIN)
        if local.hour == PHOTO_HOUR and self._noon_photo_on != local.toordinal():
            self._noon_photo_on, self._owes_photo = local.toordinal(), True
        if self._owes_photo:
            await self._send_photo(link, now, uptime_ms)

    async def _boot(self, link: Link) -> None:
        self._boots += 1
        self._failed_uploads = 0
        body = registration(self.mac, f"simulated-camera-{self.number}")
        await link.send("POST", "/new_module", body, {"Content-Type": "application/json"})

    async def _send_heartbeat(self, link: Link, uptime_ms: int) -> None:
        body = heartbeat(
            self.mac,
            rssi=self._random.randint(-75, -55),
            uptime_ms=uptime_ms,
            free_heap=HEAP_BYTES + self._random.randint(0, 4000),
            fw_version=FIRMWARE,
            reset_reason="POWERON" if self._boots == 1 else "SW",
            min_free_heap=HEAP_BYTES - 40_000,
            boot_count=self._boots,
            last_hb_fail_code=self._failure_code,
            last_hb_fail_count=self._failed_heartbeats,
            last_stage_before_reboot="",
        )
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        status = (await link.send("POST", "/heartbeat", body, form)).status
        if 200 <= status < 300:
            self._failure_code = self._failed_heartbeats = 0
        else:
            self._failure_code, self._failed_heartbeats = status or -2, self._failed_heartbeats + 1

    async def _send_photo(self, link: Link, now: datetime, uptime_ms: int) -> None:
        jpeg = await asyncio.to_thread(self._photograph)
        logs = json.dumps({"fw": FIRMWARE, "uptime_s": uptime_ms // 1000, "log": "[BOOT] ready"})
        body, content_type = upload(self.mac, photo_name(now), jpeg, logs.encode(), uptime_ms)
        self.taken += 1
        reply = await link.send("POST", "/upload", body, {"Content-Type": content_type})
        if reply.status in (200, 201):
            self.acknowledged += 1
            self._owes_photo, self._failed_uploads = False, 0
        else:
            self._failed_uploads += 1
            if self._failed_uploads >= RESTART_AFTER_FAILURES:
                self._booted_at = None

    def _photograph(self) -> bytes:
        if self._random.random() < 0.4:
            self._sealed.add(self._random.randrange(len(self._hotel.bores)))
        conditions = Conditions(seed=self.taken, weather="cloud", flaws=0.15)
        return photograph(self._hotel, dict.fromkeys(self._sealed, "mud"), conditions).jpeg
