"""The station's devices as Home Assistant entities: which retained message goes on which topic."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import msgspec

from hivehive.measurements.devices import Device

STATE_TOPIC_ROOT = "hivehive"
# By the ending of a metric's name: its unit, and Home Assistant's device class.
_UNITS = {
    "_c": ("°C", "temperature"),
    "_hpa": ("hPa", "atmospheric_pressure"),
    "_mm": ("mm", "precipitation"),
    "_dbm": ("dBm", "signal_strength"),
    "_v": ("V", "voltage"),
    "_lux": ("lx", "illuminance"),
    "_m_s": ("m/s", "wind_speed"),
    "_deg": ("°", None),
    "_w_m2": ("W/m²", "irradiance"),
    "_mm_h": ("mm/h", "precipitation_intensity"),
    "_pct": ("%", None),
}
_PERCENT_CLASSES = ("humidity", "moisture", "battery")


@dataclass(frozen=True)
class Topics:
    discovery_prefix: str
    station_id: str

    @property
    def availability(self) -> str:
        return f"{STATE_TOPIC_ROOT}/{self.station_id}/status"

    @property
    def home_assistant_status(self) -> str:
        return f"{self.discovery_prefix}/status"

    @property
    def ours(self) -> list[str]:
        """Filters for all that is retained about any device."""
        return [
            f"{self.discovery_prefix}/+/{self.station_id}/+/config",
            f"{STATE_TOPIC_ROOT}/{self.station_id}/+/state",
        ]

    def device_key_in(self, topic: str) -> str:
        return topic.split("/")[-2].partition("__")[0]

    def messages(
        self, device: Device, is_online: bool, values: Mapping[str, float]
    ) -> dict[str, bytes]:
        """Discovery first, so that the state finds its entities."""
        key = topic_key(device.id)
        state_topic = f"{STATE_TOPIC_ROOT}/{self.station_id}/{key}/state"
        messages = {}
        connection = {"name": "Connection", "device_class": "connectivity"}
        entities = [("binary_sensor", "online", connection)]
        entities += [("sensor", topic_key(metric), _describe(metric)) for metric in values]
        for component, field, description in entities:
            topic = f"{self.discovery_prefix}/{component}/{self.station_id}/{key}__{field}/config"
            config = description | {
                "unique_id": f"{self.station_id}_{key}__{field}",
                "state_topic": state_topic,
                # A metric that is absent from the state renders as None, which means unknown.
                "value_template": f"{{{{ value_json.get('{field}') }}}}",
                "availability_topic": self.availability,
                "device": {
                    "identifiers": [f"{self.station_id}_{key}"],
                    "name": device.label,
                    "manufacturer": "HiveHive",
                    "model": device.kind,
                },
            }
            messages[topic] = msgspec.json.encode(config)
        state = {topic_key(metric): value for metric, value in values.items()}
        messages[state_topic] = msgspec.json.encode(
            state | {"online": "ON" if is_online else "OFF"}
        )
        return messages


def topic_key(name: str) -> str:
    """A name that is safe in topics and templates, and still distinct from every other."""
    safe = re.sub(r"[^A-Za-z0-9-]+", "_", name).strip("_")[:60]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _describe(metric: str) -> dict[str, str]:
    ending = next((ending for ending in _UNITS if metric.endswith(ending)), "")
    name = metric.removesuffix(ending).replace("_", " ").capitalize()
    description = {"name": name, "state_class": "measurement"}
    if ending:
        unit, device_class = _UNITS[ending]
        description["unit_of_measurement"] = unit
        if device_class := device_class or next((c for c in _PERCENT_CLASSES if c in metric), None):
            description["device_class"] = device_class
    return description
