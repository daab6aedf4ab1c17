"""Requests as devices send them."""

import itertools
from datetime import UTC, datetime
from random import Random

import msgspec

from hivehive.simulate import camera
from tools.harness.load import call, request
from tools.harness.processes import ADMIN_KEY

READINGS_PER_REQUEST = 100
BOOT_ID = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
_JSON = {"Content-Type": "application/json"}
# Stands for the digits of a timestamp that differ from one request to the next.
_MARK = "1777777"
_SLOT_MS = 1_000_000
# The rest of a reading, as InfluxDB's fields.
_TEXTS = (
    ',batch_id="{sensor}_{boot}_{ms}_{ms}",boot_id="{boot}",firmware_version="1.0.16"'
    ',bme280="ok",ds18b20="ok",soil_moisture="ok"'
)


def admin(method: str, path: str, body: object = None) -> bytes:
    content = b"" if body is None else msgspec.json.encode(body)
    return request(method, path, content, {"X-Admin-Key": ADMIN_KEY} | _JSON)


async def new_device_key(port: int) -> str:
    return str((await call(port, admin("POST", "/api-keys", {})))["api_key"])


def camera_id(number: int) -> str:
    return f"aabbcc{number:06x}"


def sensor_id(number: int) -> str:
    return f"AA:BB:CC:DD:{number >> 8:02X}:{number & 255:02X}"


def registration(number: int) -> bytes:
    body = camera.registration(camera_id(number), f"camera-{number}", 47.81, 9.64)
    return request("POST", "/new_module", body, _JSON)


def heartbeat(number: int, uptime_ms: int = 3_600_000) -> bytes:
    form = (
        f"mac={camera_id(number)}&rssi=-67&uptime_ms={uptime_ms}&free_heap=124352"
        "&fw_version=miner&reset_reason=POWERON&min_free_heap=98211&boot_count=12"
        "&last_hb_fail_code=0&last_hb_fail_count=0&last_stage_before_reboot="
    )
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    return request("POST", "/heartbeat", form.encode(), headers)


def upload(number: int, filename: str, photo: bytes, *, as_admin: bool = True) -> bytes:
    """An admin's uploads are not throttled."""
    logs = b'{"fw":"miner","uptime_s":72145,"rssi":-67,"log":"[BOOT] ready"}'
    body, content_type = camera.upload(camera_id(number), filename, photo, logs, 123456)
    headers = {"Content-Type": content_type}
    if as_admin:
        headers["X-Admin-Key"] = ADMIN_KEY
    return request("POST", "/upload", body, headers)


def sensor_values(chance: Random) -> dict[str, float]:
    return {
        "bme280_temp_c": round(chance.uniform(5, 30), 2),
        "ds18b20_temp_c": round(chance.uniform(5, 30), 2),
        "humidity_pct": round(chance.uniform(30, 90), 2),
        "pressure_hpa": round(chance.uniform(990, 1030), 2),
        "soil_moisture_pct": round(chance.uniform(20, 70), 2),
    }


def readings(number: int, key: str, values_at: dict[int, dict[str, float]]) -> bytes:
    """The documented form of `/data`, with the values of each timestamp in milliseconds."""
    elements = [
        {
            "batch_id": f"{sensor_id(number)}_{BOOT_ID}_{timestamp_ms}_{timestamp_ms}",
            "hardware_id": sensor_id(number),
            "boot_id": BOOT_ID,
            "firmware_version": "1.0.16",
            "timestamp_ms": timestamp_ms,
            "sensors": values,
            "sensor_status": {"bme280": "ok", "ds18b20": "ok", "soil_moisture": "ok"},
        }
        for timestamp_ms, values in values_at.items()
    ]
    body = msgspec.json.encode({"readings": elements})
    return request("POST", "/data", body, {"X-API-Key": key} | _JSON)


class ReadingStream:
    """Ever new readings, ten seconds apart, from several sensors in turn.

    Each request is a prepared one with other timestamps, which keeps the client cheap. The first
    `past` readings lie before now.
    """

    def __init__(self, key: str, sensors: int, past: int) -> None:
        chance, first_ms, mark = Random(1), int(_MARK) * _SLOT_MS, _MARK.encode()
        times = range(first_ms, first_ms + _SLOT_MS, _SLOT_MS // READINGS_PER_REQUEST)
        values = [{at: sensor_values(chance) for at in times} for _ in range(sensors)]
        self._for_station = [readings(n, key, v).split(mark) for n, v in enumerate(values)]
        self._for_influx = [_lines(n, v, _TEXTS).split(mark) for n, v in enumerate(values)]
        self._numbers_only = [_lines(n, v, "").split(mark) for n, v in enumerate(values)]
        slot_now = int(datetime.now(UTC).timestamp() * 1000) // _SLOT_MS
        self._turns = itertools.count(slot_now * sensors - past // READINGS_PER_REQUEST)

    def for_station(self) -> bytes:
        return self._next(self._for_station)

    def for_influx(self) -> bytes:
        return self._next(self._for_influx)

    def numbers_for_influx(self) -> bytes:
        """Without the ids and statuses, which are three quarters of a reading's bytes."""
        return self._next(self._numbers_only)

    def _next(self, templates: list[list[bytes]]) -> bytes:
        slot, sensor = divmod(next(self._turns), len(templates))
        return str(slot).encode().join(templates[sensor])


def _lines(number: int, values_at: dict[int, dict[str, float]], texts: str) -> bytes:
    lines = (
        f"readings,sensor={sensor_id(number)} "
        + ",".join(f"{name}={value}" for name, value in values.items())
        + texts.format(sensor=sensor_id(number), boot=BOOT_ID, ms=timestamp_ms)
        + f" {timestamp_ms}"
        for timestamp_ms, values in values_at.items()
    )
    return request("POST", "/write?db=bench&precision=ms", "\n".join(lines).encode())
