"""The quantities that the station knows, and the metric for what a device or file calls a value.

A metric is a quantity in the station's unit, like `temperature_c`. It may also name a place, a
statistic or a further sensor: `indoor_temperature_c`, `temperature_max_c`, `temperature_2_c`.
"""

import re
import unicodedata
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from hivehive.measurements.units import UNITS, Unit, suffix_of, unit_in, unit_named, words

MAX_METRIC_CHARS = 64


class Quantity(NamedTuple):
    """A value outside its range is a sensor's way to say that it has none, like -9999."""

    metric: str
    lowest: float
    highest: float
    # A pattern for what it is called, once `words` has simplified the name.
    names: str

    def read(self, value: object, unit: Unit | None) -> float | None:
        """A number, or its text, in the station's unit. None if it is no possible value."""
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            return None
        try:
            number = unit.converted(float(value)) if unit else float(value)
        except (ValueError, OverflowError):
            return None
        return number if self.lowest <= number <= self.highest else None


_SPEEDS = "|".join(unit.spellings for unit in UNITS.values() if unit.suffix == "m_s")
_RAIN = (
    r"(?:\w+ly|total|event)?rain(?:fall|in)?|precip\w*|prcp|\w*niederschlag\w*"
    r"|(?:tages)?regen(?:menge|rate)?|pluie|lluvia|neerslag"
)
# The first that fits a name counts, so the special stand before the general.
QUANTITIES = {
    quantity.metric: quantity
    for quantity in (
        Quantity("battery_voltage_v", 0, 60, r"v ?batt?|bat(?:t\w*)? (?:volt\w*|m? ?v)"),
        Quantity("battery_pct", 0, 100, r"batter\w+(?: level| pct| percent\w*)*(?: state)?$"),
        Quantity("dew_point_c", -70, 100, r"dew\w*|dpt?|dwp[tcf]|td|tdew|taupunkt\w*|rosée|rocío"
                                          r"|dauwpunt|露点"),
        Quantity("heat_index_c", -70, 100, r"heat ?index|hitzeindex|humidex"),
        Quantity("wind_chill_c", -70, 100, r"(?:wind ?)?chill"),
        Quantity("apparent_temperature_c", -70, 100, r"feels? ?like|apparent|gefühlte?|ths?w"),
        Quantity("wet_bulb_c", -70, 100, r"wet ?bulb|feuchtkugel\w*"),
        Quantity("soil_moisture_pct", 0, 100, r"soil ?(?:moist|hum|water)\w*|bodenfeucht\w*|vwc"
                                              r"|water content|^soil(?: \d+)?(?: pct)?$"
                                              r"|(?<!leaf )moisture"),
        Quantity("temperature_c", -70, 100,
                 r"\w*temp(?:[eé]rat\w*)?|temp[cf]|tmp[cf]?|air ?t[cf]?|celsius|fahrenheit"
                 r"|t(?:air|a|c|f|avg|mean|min|max|obs|out|in?|amb|soil)?|dry bulb|teplota"
                 r"|lämpötila|температура|\w*温度|気温|온도"),
        Quantity("humidity_pct", 0, 100,
                 r"\w*humid\w*|(?:out|in|rel)?hum[io]?|r ?h|rh[io]|rhum|relh|^(?:r ?f|hr|rv)"
                 r"|pct (?:r ?f|hr)|^h(?: pct)?$|\w*feucht\w*|humedad|umid\w+|\w*vocht\w*"
                 r"|\w*fu[kg]t\w*|vlhkost|wilgotno\w+|\w*kosteus|влажность|\w*湿度|습도"),
        Quantity("pressure_hpa", 300, 1100, r"\w*pressure|press?|bar|baro\w*|\w*druck|pression"
                                            r"|presi[oó]n|luchtdruk|bp|slp|qnh|qfe|^p(?= [hk] pa)"),
        Quantity("rain_rate_mm_h", 0, 3000, rf"(?:{_RAIN}) (?:.* )?(?:mm|in)(?: per)? ?hr?$"),
        Quantity("precipitation_mm", 0, 1_000_000, _RAIN),
        Quantity("wind_direction_deg", 0, 360, r"wind ?dir\w*|wdir|windrichtung|windrichting"),
        Quantity("wind_gust_m_s", 0, 120, r"(?:wind)?gust\w*|gst|(?:wind)?böen?|rafales?"),
        Quantity("wind_speed_m_s", 0, 120,
                 r"wind ?(?:speed|spd|avg|velocity|geschw|snelheid)\w*|wspd|^wind$"
                 rf"|(?:wind|ws|vent|viento)(?= (?:.* )?(?:{_SPEEDS})(?!\S))"),
        Quantity("illuminance_lux", 0, 300_000, r"illumin\w*|k?lux|k?lx|lum ft 2"),
        Quantity("solar_radiation_w_m2", 0, 2500,
                 r"(?:solar|global|shortwave) ?rad\w*|irradiance|(?:global|solar)strahlung"
                 r"|sonneneinstrahlung|^(?:solar|radiation|light)(?= k? ?w m 2)"),
        Quantity("uv_index", 0, 30, r"^uv(?: ?i| index)?$"),
    )
}  # fmt: skip


class Meaning(NamedTuple):
    """What a name says. `quantity` is None if it names none, and `unit` if it names no unit.

    `number` is that of the sensor, as in `Temp 2`.
    """

    metric: str
    quantity: str | None = None
    unit: Unit | None = None
    number: int | None = None


def any_word(pattern: str) -> re.Pattern[str]:
    """Matches whole words among the others of `words`."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


_NAMES = {metric: any_word(quantity.names) for metric, quantity in QUANTITIES.items()}
# These make something else of the quantity beside them.
_DERIVED = any_word(
    r"abs\w* (?:hum|\w*feucht)\w*|g m 3|g kg|vpd|vapou?r|dampf\w*|deficit|specific|raw|ohms?"
    r"|degree days?|d d|gdd|delta|diff\w*|colou?r|probability|duration|leaf wet\w*|trend"
    r"|tendency|std|sd|stdd?ev|deviation|offset|calibration|correction|alarms?|threshold"
    r"|set ?point|target|bft|beaufort|(?:signal(?: strength)?|rssi|linkquality)(?: pct)?$"
)
_ELECTRIC = any_word(r"m ?v|volts?|voltage")
_PLACES = {
    "probe": any_word(
        r"soil|tsoil|boden\w*|ground|sol|suelo|^probe temp\w*(?: \d+)?(?: \w)?$|^ds 18 b 20 temp c$"
    ),
    "surface": any_word(r"surface|oberfläche\w*"),
    "water": any_word(r"water|wasser\w*"),
    "device": any_word(r"panel|p temp|cpu|chip|board|(?:logger|device|hk) temp\w*|batt\w*|rtc"),
    "indoor": any_word(
        r"indoor|inside|innen\w*|intérieure?|binnen\w*|^in(?:temp|hum)?|tin?|rhi"
        r"|(?:temp\w*|hum\w*) in(?! (?:deg|pct|cel|fah|[cfk]$))"
    ),
}
_SEA_LEVEL = any_word(r"rel\w*|sea|slp|msl|qnh")
_STATISTICS = {
    "min": any_word(r"t?min(?<!\d min)|minim\w+|low?|lowest"),
    "max": any_word(r"t?max|maxim\w+|hi|high|highest"),
}
# A letter that names a sensor or a thermocouple's type is no unit.
_LETTERED = any_word(r"k type|type k|(?:sensor|probe|ch|channel|plot|site) [cfk](?= )")
_NUMBERED = re.compile(r"[^\W\d]+(?: [^\W\d]+)? (\d\d?)(?! c?m\b)(?: [^\W\d]+){0,2}")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_DEGREES = re.compile(
    r"[°˚*\ufffd]\s?[CF]\b|deg\w*[ _]?[CF]\b|[(\[][CF][)\]]|\bo[CF]\b|^(Value )?[CF]$"
)


def metric_name(text: str) -> str:
    """Any label in snake_case: `CO2 (ppm)` gives `co2_ppm`."""
    spelled = unicodedata.normalize("NFKC", text[:200]).replace("%", " pct ").lower()
    return "_".join(re.findall(r"[^\W_]+", spelled))[:MAX_METRIC_CHARS] or "value"


def numbered(metric: str, number: int) -> str:
    """The name for a device's further sensors of one kind: `temperature_2_c`."""
    if number <= 1:
        return metric
    unit = suffix_of(metric) or metric.rpartition("_")[2]
    stem = metric.removesuffix(f"_{unit}")
    return f"{metric}_{number}" if stem == metric else f"{stem}_{number}_{unit}"


def cloudburst_mm(during: timedelta) -> float:
    """More rain than this is a counter that was set or misread."""
    return 60 + 100 * (during / timedelta(hours=1))


@lru_cache(maxsize=1024)
def metric_of(name: str) -> Meaning:
    """For a column's heading, a message's field or a sensor's name, with its unit if it has one."""
    text = _LETTERED.sub("", words(name)).strip()
    quantity = _quantity_in(name, text)
    if quantity is None:
        return Meaning(metric_name(name))
    stated = [unit for part in _BRACKETS.findall(name) if (unit := unit_named(part))]
    unit = _unit_of(quantity, text, stated)
    is_other = any(other.suffix != "deg" for other in stated) or re.search(
        r"\b(time|date|id|serial)\b|^t m?s$", text
    )
    if is_other and not unit:
        return Meaning(metric_name(name))
    metric = _qualified(quantity, text)
    if re.sub(r"_\d\d?(?=_)", "", name) == metric:  # It is one of the station's own names.
        return Meaning(name, quantity, unit)
    number = _NUMBERED.fullmatch(text)
    return Meaning(metric, quantity, unit, int(number[1]) if number else None)


def _quantity_in(name: str, text: str) -> str | None:
    found = {metric: list(pattern.finditer(text)) for metric, pattern in _NAMES.items()}
    starts = {metric: matches[-1].start() for metric, matches in found.items() if matches}
    quantity = next(iter(starts), "temperature_c" if _DEGREES.search(name) else None)
    if _DERIVED.search(text) or (_ELECTRIC.search(text) and quantity != "battery_voltage_v"):
        return None
    if quantity == "temperature_c" and not unit_in(text, quantity):
        # A name like `temperature_humidity_sensor_humidity` ends in what was measured.
        if "pct" in text.split():
            starts.pop(quantity, None)
        return max(starts, key=starts.__getitem__, default=None)
    return quantity


def _unit_of(quantity: str, text: str, stated: list[Unit]) -> Unit | None:
    suffix = suffix_of(quantity)
    if unit := next((u for u in stated if u.suffix == suffix), None) or unit_in(text, quantity):
        return unit
    if suffix == "c" and (packed := re.search(r"\b(?:air t|temp|tmp|dwp|t)([cf])\b", text)):
        return UNITS[f"°{packed[1].upper()}"]
    return UNITS["inHg"] if suffix == "hpa" and "in" in text.split() else None


def _qualified(quantity: str, text: str) -> str:
    """The quantity's metric, with the place and the statistic that the name gives."""
    suffix = suffix_of(quantity)
    stem = quantity.removesuffix(f"_{suffix}")
    place = next((place for place, pattern in _PLACES.items() if pattern.search(text)), None)
    statistic = next((name for name, pattern in _STATISTICS.items() if pattern.search(text)), None)
    if stem == "humidity" and place == "probe":
        stem, place = "soil_moisture", None
    elif stem == "pressure" and place != "water":
        place = "sea_level" if _SEA_LEVEL.search(text) else None
    elif stem not in ("temperature", "humidity", "pressure") and place != "indoor":
        place = None
    if stem in ("wind_speed", "wind_gust") and statistic == "max":
        stem, statistic = "wind_gust", None
    return "_".join(filter(None, (place, stem, statistic, suffix)))
