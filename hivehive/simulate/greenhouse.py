"""An ESP8266 greenhouse node, in each generation of its firmware."""

import json
import uuid
from datetime import datetime, timedelta
from random import Random
from typing import Any

from hivehive.devices.greenhouse.nodes import KIND, MADE_UP_READINGS
from hivehive.measurements.measurements import Measurement
from hivehive.simulate.climate import climate_at
from hivehive.simulate.device import Link, SimulatedDevice

GENERATIONS = ("3.2", "early", "webconfig", "wifimanager", "3.1", "3.0")
NODES_PER_PROJECT = 20
UNDER_GLASS_C = 5


class SimulatedNode(SimulatedDevice):
    """Numbers go through GENERATIONS in turn. Firmware 3.x starts with a stored set-up."""

    interval_s = 30

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.generation = GENERATIONS[(number - 1) % len(GENERATIONS)]
        random = Random(f"node {number}")
        project, place = divmod(number - 1, NODES_PER_PROJECT)
        self.id = f"SIM{project + 1}-ESP{place + 1}"
        if self.generation in ("early", "webconfig"):
            self.id = str(uuid.UUID(int=random.getrandbits(128), version=4))
        self.firmware = f"v{self.generation}.0"
        self.actuators: dict[str, int] = {}
        self._own_key = random.randbytes(32).hex()
        self._config_version = 1
        self._sensors = [{"sensor_type": "dht_sopra_temp", "port_id": "GPIO4"}]
        self._has_booted = False
        self._may_send = self.generation != "early"

    async def report(self, link: Link, now: datetime) -> None:
        if self.generation.startswith("3."):
            await self._round_of_version_3(link, now)
        else:
            await self._round_of_version_1(link, now)

    def history(self, start: datetime, end: datetime, step: timedelta) -> list[Measurement]:
        """Its readings of past days, which its protocol has no way to send."""
        moments = (start + index * step for index in range((end - start) // step))
        return [
            Measurement(self.id, moment, metric, value, KIND)
            for moment in moments
            for metric, value in zip(
                ("temperature_c", "humidity_pct"), self._air(moment), strict=True
            )
        ]

    async def _round_of_version_1(self, link: Link, now: datetime) -> None:
        me = {"device_id_param": self.id}
        if self.generation == "early" and not self._has_booted:
            self._has_booted = True
            self._may_send = bool(await self._call(link, "check_device_sensors", me))
        if self.generation != "webconfig":
            answer = await self._call(link, "check_device_configuration", me)
            if self.generation == "early" and answer and answer["configuration_requested"]:
                self._may_send = True
                await self._call(link, "clear_device_configuration", me)
        if self._may_send:
            values = dict(zip(("temp_1", "humidity_1"), self._air(now), strict=True))
            if values == MADE_UP_READINGS:
                values["temp_1"] += 0.1
            values["soil_1"] = round(climate_at(now, self.number).soil_moisture_pct)
            readings = [{"sensor_id": name, "value": value} for name, value in values.items()]
            await self._insert(link, {**me, "readings": readings})
        await self._heartbeat_of_version_1(link)
        for command in await self._call(link, "get_pending_commands", me) or ():
            levels = {"turn_on": 255, "turn_off": 0, "set_pwm": command["value"]}
            self.actuators[command["actuator_id"]] = levels[command["command_type"]]
            await self._call(link, "confirm_command_execution", {"command_id": command["id"]})

    async def _heartbeat_of_version_1(self, link: Link) -> None:
        if self.generation == "wifimanager":
            body = {"rssi": -63, "fw_version": "v1.3", "device_hostname": "serra-esp8266"}
            headers = {"x-composite-device-id": self.id, "x-device-key": self._own_key[:48]}
            await _post(link, "/functions/v1/device-heartbeat", body, headers)
            return
        body = {"device_id_param": self.id}
        if self.generation == "webconfig":
            body["hostname_param"] = f"http://serrasetup-{self.id[:4]}.local"
        await self._call(link, "device_heartbeat", body)

    async def _round_of_version_3(self, link: Link, now: datetime) -> None:
        me = {"composite_device_id_param": self.id}
        name = "device_heartbeat_with_config" + ("_v2" if self.generation == "3.2" else "")
        answer = await self._call(link, name, {**me, "firmware_version_param": self.firmware}) or {}
        if answer.get("config_version", 0) > self._config_version:
            sensors = await self._call(link, "get_device_sensor_config", me)
            if sensors is not None:
                self._sensors, self._config_version = sensors, answer["config_version"]
        match answer.get("command"):
            case {"type": "firmware_update", "payload": {"version": version}}:
                self.firmware = version  # It reboots into the new firmware, and confirms nothing.
            case {"id": command_id}:
                done = {"command_id_param": command_id, "success_param": True}
                await self._call(link, "acknowledge_device_command", done)
        readings = [row for sensor in self._sensors for row in self._dht_rows(now, **sensor)]
        await self._insert(link, {"readings": readings}, {"x-device-key": self._own_key})

    def _dht_rows(self, now: datetime, sensor_type: str, port_id: str) -> list[dict[str, Any]]:
        if self.generation == "3.0":
            labels = [("temperature", port_id, "°C"), ("humidity", port_id, "%")]
        else:
            humidity_type = sensor_type.replace("_temp", "_humidity")
            labels = [(sensor_type, port_id, "C"), (humidity_type, f"{port_id}-humidity", "%")]
        return [
            {
                "composite_device_id": self.id,
                "sensor_type": kind,
                "sensor_name": kind,
                "port_id": port,
                "value": value,
                "unit": unit,
            }
            for (kind, port, unit), value in zip(labels, self._air(now), strict=True)
        ]

    def _air(self, moment: datetime) -> tuple[float, float]:
        climate = climate_at(moment, self.number)
        return round(climate.temperature_c + UNDER_GLASS_C, 1), round(climate.humidity_pct, 1)

    async def _insert(
        self, link: Link, body: dict[str, Any], headers: dict[str, str] | None = None
    ) -> None:
        self.taken += len(body["readings"])
        if await self._call(link, "insert_sensor_readings", body, headers):
            self.acknowledged += len(body["readings"])

    async def _call(
        self, link: Link, name: str, body: object, headers: dict[str, str] | None = None
    ) -> Any:
        bearer = {"Authorization": f"Bearer {link.device_key}"}
        return await _post(link, f"/rest/v1/rpc/{name}", body, headers or bearer)


async def _post(link: Link, path: str, body: object, headers: dict[str, str]) -> Any:
    """The answer, or None: a node never tries again."""
    headers = {"Content-Type": "application/json", "apikey": link.device_key, **headers}
    reply = await link.send("POST", path, json.dumps(body, ensure_ascii=False).encode(), headers)
    return json.loads(reply.body) if reply.status == 200 else None
