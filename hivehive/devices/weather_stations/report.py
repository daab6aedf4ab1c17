"""What a console's fields mean, in Ecowitt's spelling and in Weather Underground's."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.measurements import units
from hivehive.measurements.measurements import CLOCK_TOLERANCE
from hivehive.measurements.metrics import numbered
from hivehive.measurements.units import FAHRENHEIT, INCH, INCH_OF_MERCURY, METRIC, MILES_PER_HOUR

Fields = Mapping[str, str]

# A console with every sensor that can be bought sends about 200.
MAX_FIELDS = 400
BELIEVED_AGE = timedelta(days=1)
_CHANNELS = range(1, 9)
_HEAT = (units.TEMPERATURE, FAHRENHEIT)
_SHARE = (units.SHARE, METRIC)
_PRESSURE = (units.PRESSURE, INCH_OF_MERCURY)
_SPEED = (units.SPEED, MILES_PER_HOUR)


def _nth(number: int) -> str:
    return str(number) if number > 1 else ""


# For each metric, the first of its fields that has a value counts.
_METRICS: dict[str, tuple[tuple[units.Quantity, units.Unit], tuple[str, ...]]] = {
    "temperature_c": (_HEAT, ("tempf",)),
    "humidity_pct": (_SHARE, ("humidity",)),
    "dew_point_c": (_HEAT, ("dewptf",)),
    "indoor_temperature_c": (_HEAT, ("tempinf", "indoortempf")),
    "indoor_humidity_pct": (_SHARE, ("humidityin", "indoorhumidity")),
    "pressure_hpa": (_PRESSURE, ("baromabsin", "absbaromin", "baromrelin", "baromin")),
    "sea_level_pressure_hpa": (_PRESSURE, ("baromrelin",)),
    "wind_speed_m_s": (_SPEED, ("windspeedmph",)),
    "wind_gust_m_s": (_SPEED, ("windgustmph",)),
    "wind_direction_deg": ((units.DIRECTION, METRIC), ("winddir",)),
    "solar_radiation_w_m2": ((units.IRRADIANCE, METRIC), ("solarradiation",)),
    "uv_index": ((units.UV_INDEX, METRIC), ("uv",)),
    "rain_rate_mm_h": ((units.RAIN_RATE, INCH), ("rainratein", "rrain_piezo")),
    **{f"channel_temperature_{n}_c": (_HEAT, (f"temp{n}f",)) for n in _CHANNELS},
    **{f"channel_humidity_{n}_pct": (_SHARE, (f"humidity{n}",)) for n in _CHANNELS},
    **{
        numbered("soil_moisture_pct", n): (_SHARE, (f"soilmoisture{n}", f"soilmoisture{_nth(n)}"))
        for n in _CHANNELS
    },
    **{
        numbered("probe_temperature_c", n): (_HEAT, (f"tf_ch{n}", f"soiltemp{_nth(n)}f"))
        for n in _CHANNELS
    },
}


def read_fields(form: str) -> Fields:
    """By their names in lower case, on which makers differ."""
    try:
        pairs = parse_qsl(form.strip(), max_num_fields=MAX_FIELDS)
    except ValueError:
        raise Invalid(
            Message("The report has more than {limit} fields", limit=MAX_FIELDS)
        ) from None
    return {name.lower(): value.strip() for name, value in pairs}


def read_values(fields: Fields) -> dict[str, float]:
    values = {}
    for metric, ((quantity, unit), names) in _METRICS.items():
        readings = (quantity.read(fields.get(name), unit) for name in names)
        if (value := next((r for r in readings if r is not None), None)) is not None:
            values[metric] = value
    return values


def read_time(fields: Fields, now: datetime) -> datetime:
    """The console's own time, unless that is `now` or cannot be: a console stores nothing."""
    text = fields.get("dateutc", "").replace("+", " ")
    try:
        told = datetime.strptime(text, "%Y-%m-%d %H:%M:%S").replace(tzinfo=UTC)
    except ValueError:
        return now
    return told if now - BELIEVED_AGE <= told <= now + CLOCK_TOLERANCE else now
