"""From the units that devices use to the metric ones that the station stores."""

from typing import NamedTuple


class Unit(NamedTuple):
    factor: float = 1
    offset: float = 0

    def to_metric(self, value: float) -> float:
        return round((value + self.offset) * self.factor, 3)


METRIC = Unit()
FAHRENHEIT = Unit(5 / 9, -32)
INCH = Unit(25.4)
INCH_OF_MERCURY = Unit(33.8639)
MILES_PER_HOUR = Unit(0.44704)


class Quantity(NamedTuple):
    """A value outside its range is a sensor's way to say that it has none, like -9999."""

    lowest: float
    highest: float
    units: dict[str, Unit]

    def read(self, value: object, unit: Unit = METRIC) -> float | None:
        """Of a number, or its text."""
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            return None
        try:
            metric = unit.to_metric(float(value))
        except (ValueError, OverflowError):
            return None
        return metric if self.lowest <= metric <= self.highest else None


# The metric unit comes first.
TEMPERATURE = Quantity(-70, 100, {"°C": METRIC, "°F": FAHRENHEIT, "K": Unit(1, -273.15)})
SHARE = Quantity(0, 100, {"%": METRIC})
PRESSURE = Quantity(
    300,
    1100,
    {
        "hPa": METRIC,
        "mbar": METRIC,
        "Pa": Unit(0.01),
        "kPa": Unit(10),
        "inHg": INCH_OF_MERCURY,
        "mmHg": Unit(1.33322),
    },
)
SPEED = Quantity(
    0, 120, {"m/s": METRIC, "km/h": Unit(1 / 3.6), "mph": MILES_PER_HOUR, "kn": Unit(0.514444)}
)
DIRECTION = Quantity(0, 360, {"°": METRIC})
ILLUMINANCE = Quantity(0, 300_000, {"lx": METRIC})
IRRADIANCE = Quantity(0, 2500, {"W/m²": METRIC})
UV_INDEX = Quantity(0, 30, {"": METRIC})
RAIN = Quantity(0, 1_000_000, {"mm": METRIC, "in": INCH})
RAIN_RATE = Quantity(0, 3000, {"mm/h": METRIC, "in/h": INCH})
