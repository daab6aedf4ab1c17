"""The metrics that imports of format 9 gave to headings. They left no record of it, and this
finds their series again. It describes stored data, so it must never change.
"""

import re

from hivehive.measurements.metrics import metric_name, numbered

_DEGREES = "c|oc|degc|deg_c|celsius|f|of|degf|deg_f|fahrenheit|k|kelvin"
_PERCENT = "pct|percent|pct_rh|rh|pct_rf|rh_pct"
_CONVERTED = [
    ("temperature_c", "(?:air_?|luft)?(?:t|temp|temp[eé]ratur[ea]?)|celsius", _DEGREES),
    ("probe_temperature_c", "(?:probe|soil)_?temp(?:erature)?|bodentemperatur", _DEGREES),
    (
        "humidity_pct",
        "(?:rel(?:ative)?_?)?(?:rh|hum|humidity|humidité|(?:luft)?feucht(?:e|igkeit))",
        _PERCENT,
    ),
    ("soil_moisture_pct", "soil(?:_?moisture)?|bodenfeuchte", _PERCENT),
    (
        "pressure_hpa",
        "(?:air_?|barometric_)?pressure|luftdruck|pression",
        "hpa|h_pa|mbar|mb|kpa|pa|inhg|mmhg",
    ),
    ("precipitation_mm", "rain(?:fall)?|precipitation|niederschlag|regen", "mm|in"),
]
_SENSORS = {"bme280_temp_c": "temperature_c", "ds18b20_temp_c": "probe_temperature_c"}


def released_name(heading: str) -> tuple[str, bool]:
    """The metric, and whether its values were stored as the file had them."""
    name = metric_name(re.sub(r"\(LGR S/N.*| \(column \d+\)$", "", heading))
    for metric, words, units in _CONVERTED:
        if found := re.fullmatch(rf"(?:{words})(?:_?([0-9]{{1,2}}))?(?:_?(?:{units}))?", name):
            return numbered(metric, int(found[1] or 1)), False
    return _SENSORS.get(name, name), name not in _SENSORS
