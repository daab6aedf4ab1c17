"""What a heading means: the station's metric, the file's unit, or why it is no metric."""

import re
from functools import lru_cache
from typing import NamedTuple

from hivehive.devices.loggers.reading.units import UNITS, FileUnit, unit_in, unit_named, words
from hivehive.devices.loggers.wire import SkipReason
from hivehive.measurements.metrics import metric_name


class Meaning(NamedTuple):
    """`quantity` is the plain metric of a heading that was understood; `metric` may qualify it,
    as `indoor_temperature_c` does. Of columns with one metric, the lowest `rank` gets its name.
    """

    metric: str
    quantity: str | None = None
    unit: FileUnit | None = None
    skipped: SkipReason | None = None
    rank: int = 1
    number: int | None = None


def _any(pattern: str) -> re.Pattern[str]:
    """Matches whole words among others."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


_TEMPERATURE = (
    r"\w*temp(?:[eé]rat\w*)?|temp[cf]|tmp[cf]?|t(?:air|a|c|f|avg|mean|min|max|out|in?|amb|soil)?"
    r"|air ?t[cf]?|teplota|lämpötila|celsius|fahrenheit|dry bulb|температура|\w*温度|気温|온도"
)
_HUMIDITY = (
    r"\w*humid\w*|(?:out|in|rel)?hum[io]?|r ?h|rh[io]|rhum|relh|^(?:r ?f|hr|rv)|pct (?:r ?f|hr)"
    r"|\w*feucht\w*|humedad|umid\w+"
    r"|\w*vocht\w*|\w*fu[kg]t\w*|vlhkost|wilgotno\w+|\w*kosteus|влажность|\w*湿度|습도"
)
# The first that fits counts, so the special stand before the general.
_QUANTITIES = [
    (metric, _any(pattern))
    for metric, pattern in {
        "dew_point_c": r"dew\w*|dpt?|dwp[tcf]|td|tdew|taupunkt\w*|rosée|rocío|dauwpunt|露点",
        "heat_index_c": r"heat ?index|hitzeindex|humidex",
        "wind_chill_c": r"(?:wind ?)?chill",
        "apparent_temperature_c": r"feels? ?like|apparent|gefühlte?|thw|thsw",
        "wet_bulb_c": r"wet ?bulb|feuchtkugel\w*",
        "": r"abs\w* (?:hum|\w*feucht)\w*|g m 3|g kg|vpd|vapou?r|dampf\w*|deficit|specific|raw"
        r"|rate|intensity|degree days?|d d|gdd|delta|diff\w*|ohms?|m ?v|volts?"
        r"|colou?r|probability|duration|leaf wet\w*|trend|tendency|batt\w* (?:level|pct)",
        "soil_moisture_pct": r"soil ?(?:moist|hum|water)\w*|bodenfeucht\w*|vwc|water content"
        r"|^soil(?: \d+)?(?: pct)?$|^moisture",
        "temperature_c": _TEMPERATURE,
        "humidity_pct": _HUMIDITY + r"|^h(?: pct)?$",
        "pressure_hpa": r"\w*pressure|press?|bar|baro\w*|\w*druck|pression|presi[oó]n"
        r"|luchtdruk|bp|slp|qnh|qfe|^p(?= [hk] pa$)",
        "precipitation_mm": r"(?:\w+ly|total|event)?rain(?:fall|in)?|precip\w*|prcp"
        r"|niederschlag\w*|regen(?:menge)?|pluie|lluvia|neerslag",
    }.items()
]
_PLACES = [
    (place, _any(pattern))
    for place, pattern in {
        "probe": r"soil|tsoil|boden\w*|ground|sol|suelo|^probe temp\w*(?: \d+)?(?: \w)?$"
        r"|^ds 18 b 20 temp c$",
        "surface": r"surface|oberfläche\w*",
        "water": r"water|wasser\w*",
        "device": r"panel|p temp|cpu|chip|board|logger temp\w*|batt\w*|rtc",
        "indoor": r"indoor|inside|innen\w*|intérieure?|binnen\w*|^in(?:temp|hum)?|tin?|rhi"
        r"|(?:temp\w*|hum\w*) in(?! (?:deg|pct|cel|fah|[cfk]$))",
    }.items()
]
_STATISTICS = [
    (statistic, _any(pattern))
    for statistic, pattern in {
        "min": r"t?min(?<!\d min)|minim\w+|low?|lowest",
        "max": r"t?max|maxim\w+|hi|high|highest",
        "sd": r"std|sd|stdd?ev|deviation",
    }.items()
]
_OUTDOOR = _any(r"out\w*|au(?:ß|ss)en\w*|ext[eé]rieure?|buiten\w*|air|luft\w*|ambient")
# The station adds up precipitation, so a running total must not pass for it.
_RUNNING_TOTAL = _any(
    r"(?:hour|dai|week|month|year)ly\w*|event|total\w*|accum\w*|cumul\w*|today|day|week|month|year"
    r"|24 h\w*|storm|season|gesamt|tag|woche|monat|jahr"
)
_FLAG = _any(
    r"\w*flags?|fl|q[cnaf]|quality(?<!air quality)|qualit[äé]\w*|status|alarms?|errors?|err|eor"
    r"|attributes|code|valid|checksum|crc|threshold|limit|set ?point|calibration|ind"
)
_NO_METRIC: list[tuple[SkipReason, re.Pattern[str]]] = [
    ("counter", re.compile(
        r"|n[or]?|num(ber)?|nummer|id|idx|index|table|unnamed 0|lfd nr|seq\w*"
        r"|(measurement )?sequence.*"
        r"|(rec(ord)?|row|line|entry|scan|sample|reading|log|messung)( (rn|id|no|nr|num\w*))?"
    )),
    ("identifier", _any(
        r"serial\w*|serien\w*|s n|sn|id|mac|imei|stn|wban\w*|wmo|firmware|version|^station$"
        r"|(?:station|logger|device|sensor) (?:no|nr|number)"
    )),
    ("position", _any(r"lat|latitude|lon|lng|longitude|^elevation(?: m)?$|breite|länge|gps")),
    ("time", re.compile(
        r"(\w+ )?(date|time(stamp)?|datum|zeit|epoch|unix\w*)( .*)?|.*(time ?zone|julian).*|tz"
        r"|(day|week|tag)( (no|nr|number|of year))?|doy|jday|year|month|hour|minute|seconds?"
        r"|millis|uptime.*|elapsed.*|interval.*|arc int|utc offset"
    )),
]  # fmt: skip
# HOBO's software adds the logger's serial number, which would part one series from the next.
_SERIAL_NUMBERS = re.compile(r"\(LGR S/N.*|\(?\bS/?N[:# ]+\w+\)?|\(#\d+\)")
# A letter that names a sensor or a thermocouple's type is no unit.
_LETTERED = _any(r"k type|type k|(?:sensor|probe|ch|channel|plot|site) [cfk](?= )")
_NO_CLIMATE = _any(r"(?:battery|signal(?: strength)?|rssi|linkquality|voltage)(?: pct)?$|^t m?s$")
_NUMBERED = re.compile(r"[^\W\d]+(?: [^\W\d]+)? (\d\d?)(?: [^\W\d]+){0,2}")
_STATION_NAME = re.compile(r"([a-z_]+?)(?:_\d\d?)?(_[a-z]+)")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_DEGREES = re.compile(r"[°˚*\ufffd]\s?[CF]\b|deg\w*[ _]?[CF]\b|[(\[][CF][)\]]|^(Value )?[CF]$")


@lru_cache(maxsize=1024)
def meaning_of(heading: str) -> Meaning:
    plain = _SERIAL_NUMBERS.sub("", heading).strip()
    text, name = _LETTERED.sub("", words(plain)).strip(), metric_name(plain)
    if _FLAG.search(text):
        return Meaning(name, skipped="flag")
    quantity = next((metric for metric, pattern in _QUANTITIES if pattern.search(text)), None)
    rank = 0 if _OUTDOOR.search(text) else 1
    if quantity is None and _DEGREES.search(plain):
        quantity, rank = "temperature_c", 2
    if quantity == "temperature_c" and not unit_in(text, "c"):
        quantity = _last_named(text)
    if quantity and (meaning := _measured(quantity, plain, text, rank)):
        return meaning
    reason = next(
        (
            reason
            for reason, pattern in _NO_METRIC
            if (pattern.fullmatch if reason in ("counter", "time") else pattern.search)(text)
        ),
        None,
    )
    return Meaning(name, skipped=reason)


def _last_named(text: str) -> str | None:
    """A name like `temperature_humidity_sensor_battery` ends in what was measured."""
    places = {
        quantity: match.start()
        for quantity, pattern in _QUANTITIES
        for match in pattern.finditer(text)
        if quantity != "temperature_c" or "pct" not in text.split()
    }
    if not places or _NO_CLIMATE.search(text):
        return None
    return max(places, key=places.__getitem__)


def _measured(quantity: str, heading: str, text: str, rank: int) -> Meaning | None:
    stem, _, suffix = quantity.rpartition("_")
    bracketed = [unit for part in _BRACKETS.findall(heading) if (unit := unit_named(part))]
    unit = next((u for u in bracketed if u.suffix == suffix), None) or unit_in(text, suffix)
    if (
        not unit
        and suffix == "c"
        and (packed := re.search(r"\b(?:air t|temp|tmp|dwp|t)([cf])\b", text))
    ):
        unit = UNITS[f"°{packed[1].upper()}"]
    if not unit and suffix == "hpa" and unit_in(text, "mm") == UNITS["in"]:
        unit = UNITS["inHg"]
    if not unit and (bracketed or re.search(r"\b(time|date|id|serial)\b", text)):
        return None
    if stem == "precipitation" and (_RUNNING_TOTAL.search(text) or re.search(r"/ ?h", heading)):
        return None
    place = next((place for place, pattern in _PLACES if pattern.search(text)), None)
    if stem == "humidity" and place == "probe":
        stem, place = "soil_moisture", None
    if stem not in ("temperature", "humidity") and place != "indoor":
        place = "water" if stem == "pressure" and place == "water" else None
    statistic = next((name for name, pattern in _STATISTICS if pattern.search(text)), None)
    if statistic == "sd":  # A spread has no zero to shift.
        return None
    metric = "_".join(filter(None, (place, stem, statistic, suffix)))
    if stem == "pressure":
        rank = 0 if re.search(r"\b(rel\w*|sea|slp|qnh)\b", text) else 1
    if (own := _STATION_NAME.fullmatch(heading)) and own[1] + own[2] == metric:
        return Meaning(heading, quantity, unit, rank=-1)
    number = _NUMBERED.fullmatch(text)
    return Meaning(metric, quantity, unit, rank=rank, number=int(number[1]) if number else None)
