"""What a console's fields mean, as Ecowitt, Ambient Weather and Weather Underground spell them."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.measurements.measurements import CLOCK_TOLERANCE
from hivehive.measurements.metrics import QUANTITIES, metric_of, numbered
from hivehive.measurements.units import UNITS

Fields = Mapping[str, str]

# A console with every sensor that can be bought sends about 200.
MAX_FIELDS = 400
BELIEVED_AGE = timedelta(days=1)
_CHANNELS = range(1, 9)
_SOIL_CHANNELS = range(1, 17)


def _soil(number: int, *spellings: str) -> tuple[str, ...]:
    """Weather Underground leaves out the number of the first sensor."""
    marks = (number, "") if number == 1 else (number,)
    return tuple(spelling.format(mark) for mark in marks for spelling in spellings)


# Each metric's unit in a report, and its fields, of which the first that has a value counts.
_FIELDS: dict[str, tuple[str, tuple[str, ...]]] = {
    "temperature_c": ("°F", ("tempf",)),
    "humidity_pct": ("%", ("humidity",)),
    "dew_point_c": ("°F", ("dewptf",)),
    "indoor_temperature_c": ("°F", ("tempinf", "indoortempf")),
    "indoor_humidity_pct": ("%", ("humidityin", "indoorhumidity")),
    "pressure_hpa": ("inHg", ("baromabsin", "absbaromin", "baromrelin", "baromin")),
    "sea_level_pressure_hpa": ("inHg", ("baromrelin",)),
    "wind_speed_m_s": ("mph", ("windspeedmph",)),
    "wind_gust_m_s": ("mph", ("windgustmph",)),
    "wind_direction_deg": ("°", ("winddir",)),
    "solar_radiation_w_m2": ("W/m²", ("solarradiation",)),
    "uv_index": ("", ("uv",)),
    "rain_rate_mm_h": ("in/h", ("rainratein", "rrain_piezo")),
    **{f"channel_temperature_{n}_c": ("°F", (f"temp{n}f",)) for n in _CHANNELS},
    **{f"channel_humidity_{n}_pct": ("%", (f"humidity{n}",)) for n in _CHANNELS},
    **{
        numbered("soil_moisture_pct", n): ("%", _soil(n, "soilmoisture{}", "soilhum{}"))
        for n in _SOIL_CHANNELS
    },
    **{
        numbered("probe_temperature_c", n): ("°F", _soil(n, "tf_ch{}", "soiltemp{}f", "soiltemp{}"))
        for n in _SOIL_CHANNELS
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
    fields = dict(fields)
    if "baromin" in fields and fields.keys() & {"absbaromin", "baromabsin"}:
        fields.setdefault("baromrelin", fields["baromin"])  # Alone, it may be either pressure.
    if "hourlyrainin" in fields and fields.get("stationtype", "").startswith("AMBWeather"):
        fields.setdefault("rainratein", fields["hourlyrainin"])  # Others mean the last hour's.
    values = {}
    for metric, (unit, names) in _FIELDS.items():
        quantity = QUANTITIES[metric_of(metric).quantity or metric]
        readings = [quantity.read(fields.get(name), UNITS.get(unit)) for name in names]
        if known := [reading for reading in readings if reading is not None]:
            # A gauge that is not there has the rate zero.
            values[metric] = max(known) if metric == "rain_rate_mm_h" else known[0]
    return values


def read_time(dateutc: str, now: datetime) -> datetime:
    """The console's own time, unless that is `now` or cannot be: a console stores nothing."""
    text = dateutc.replace("+", " ")
    try:
        told = datetime.strptime(text, "%Y-%m-%d %H:%M:%S").replace(tzinfo=UTC)
    except ValueError:
        return now
    return told if now - BELIEVED_AGE <= told <= now + CLOCK_TOLERANCE else now
