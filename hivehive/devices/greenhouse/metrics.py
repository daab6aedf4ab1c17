"""The station's name for each value that a node sends."""

import re

from hivehive.devices.greenhouse.wire import SentReading
from hivehive.measurements.metrics import metric_name, numbered

# The labels printed on a NodeMCU or D1 mini board.
_GPIO_OF_D = (16, 5, 4, 0, 2, 14, 12, 13, 15)
_METRIC_OF_WORD = {
    "temp": "temperature_c",
    "temperature": "temperature_c",
    "humidity": "humidity_pct",
    "soil": "soil_moisture_pct",
    "soil_moisture": "soil_moisture_pct",
}
_USUAL_NAME = re.compile(rf"({'|'.join(_METRIC_OF_WORD)})(?:_?([0-9]{{1,2}}))?")
_DHT_TYPE = re.compile(r"dht_\w+|temperature|humidity")
_METRIC_OF_DHT_UNIT = {"c": "temperature_c", "pct": "humidity_pct"}


def pin_of(port_id: str) -> str:
    """GPIO4 for each of `GPIO4`, `GPIO4-humidity` and `D2`."""
    port = port_id[:32].upper().removesuffix("-HUMIDITY")
    return f"GPIO{_GPIO_OF_D[int(port[1])]}" if re.fullmatch("D[0-8]", port) else port


def dht_pin(reading: SentReading) -> str | None:
    """The pin of a DHT reading from firmware 3.x."""
    is_dht = (
        _DHT_TYPE.fullmatch(reading.sensor_type or "") and _unit(reading) in _METRIC_OF_DHT_UNIT
    )
    return pin_of(reading.port_id or "") if is_dht else None


def metric_of(reading: SentReading, pins: list[str]) -> str:
    """A DHT reading goes by its unit, since its type can be wrong, and is numbered by its pin."""
    if (pin := dht_pin(reading)) is not None:
        number = pins.index(pin) + 1 if pin in pins else len(pins) + 1
        return numbered(_METRIC_OF_DHT_UNIT[_unit(reading)], number)
    name, unit = metric_name(reading.sensor_id or reading.sensor_type or ""), _unit(reading)
    if usual := _USUAL_NAME.fullmatch(name):
        metric = numbered(_METRIC_OF_WORD[usual[1]], int(usual[2] or 1))
        if not unit or metric.endswith(f"_{unit}"):
            return metric
    return name if not unit or name.endswith(f"_{unit}") else f"{name}_{unit}"


def _unit(reading: SentReading) -> str:
    return metric_name(reading.unit) if reading.unit else ""
