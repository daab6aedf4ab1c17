"""What a file's headings mean: which columns are no readings, and what makers' codes stand for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from hivehive.devices.loggers.wire import SkipReason
from hivehive.measurements.metrics import Meaning, any_word, metric_of
from hivehive.measurements.units import unit_named, words

_FLAG = any_word(
    r"\w*flags?|fl|q[cnaf]|quality(?<!air quality)|qualit[äé]\w*|status|alarms?|errors?|err|eor"
    r"|attributes|code|valid|checksum|crc|threshold|limit|set ?point|calibration|ind"
)
_NO_METRIC: list[tuple[SkipReason, re.Pattern[str]]] = [
    ("counter", re.compile(
        r"|n[or]?|num(ber)?|nummer|id|idx|index|table|unnamed 0|lfd nr|seq\w*"
        r"|(measurement )?sequence.*"
        r"|(rec(ord)?|row|line|entry|scan|sample|reading|log|messung)( (rn|id|no|nr|num\w*))?"
    )),
    ("identifier", any_word(
        r"serial\w*|serien\w*|s n|sn|id|mac|imei|stn|wban\w*|wmo|firmware|version|^station$"
        r"|(?:station|logger|device|sensor) (?:no|nr|number)"
    )),
    ("position", any_word(r"lat|latitude|lon|lng|longitude|^elevation(?: m)?$|breite|länge|gps")),
    ("time", re.compile(
        r"(\w+ )?(date|time(stamp)?|datum|zeit|epoch|unix\w*)( .*)?|.*(time ?zone|julian).*|tz"
        r"|(day|week|tag)( (no|nr|number|of year))?|doy|jday|year|month|hour|minute|seconds?"
        r"|millis|uptime.*|elapsed.*|interval.*|arc int|utc offset"
    )),
]  # fmt: skip
_SERIAL_NUMBERS = re.compile(r"\b(?:LGR |SEN )?S/?N[:# ]+\w+|LBL:|\(#\d+\)|#\d{5,}")
_OTHER_UNITS = re.compile(r"ppm|rn|ts|g m 3")


def meaning_of(heading: str) -> Meaning:
    """A serial number in the heading is left out, or it would become part of the metric."""
    return metric_of(_SERIAL_NUMBERS.sub("", heading).strip())


@lru_cache(maxsize=1024)
def why_skipped(heading: str) -> SkipReason | None:
    text = words(_SERIAL_NUMBERS.sub("", heading))
    if _FLAG.search(text):
        return "flag"
    for reason, pattern in () if meaning_of(heading).quantity else _NO_METRIC:
        if (pattern.fullmatch if reason in ("counter", "time") else pattern.search)(text):
            return reason
    return None


def is_unit(text: str) -> bool:
    return bool(unit_named(text) or _OTHER_UNITS.fullmatch(words(text)))


@dataclass(frozen=True)
class Maker:
    """What one maker's files mean without saying it."""

    # Headings by which its files are known.
    signs: tuple[str, ...] = ()
    # For each heading that says it in full, the codes that stand for it, parted by commas.
    codes: Mapping[str, str] = field(default_factory=dict)
    # The headings of a file that has none.
    columns: tuple[str, ...] = ()
    is_utc: bool = False
    # Whether its software writes metric or imperial values under the same headings.
    hides_units: bool = False
    no_value: tuple[float, ...] = ()
    # A pattern for the heading of the column that holds the rain since the row before.
    rain: str | None = None
    # Whether a day's row is stamped with the midnight that ends the day.
    stamps_end: bool = False
    # Whether it leaves a decimal comma unquoted in the last of its comma-separated columns.
    splits_decimals: bool = False
    # What follows a value in its cell, and is no part of it.
    trailer: re.Pattern[str] | None = None

    def spelled_out(self, heading: str) -> str:
        known = {heading, heading.split(" ")[0]}
        return next((full for full, c in self.codes.items() if known & {*c.split(",")}), heading)


_TOMST_ROW = re.compile(r"\d+;[\d.]{10}( [\d:]+)?;-?\d\d?(;-?[\d.,]+){4};\d+;\d+(;.*)?")
_TOMST_TMS = (
    "Index", "Time (UTC)", "Time zone", "Soil temperature (°C)", "Surface temperature (°C)",
    "Air temperature (°C)", "Soil moisture (raw)", "Shake flag", "Error flag",
)  # fmt: skip
# Their Thermologger writes the same columns, and fills those of the sensors that it lacks.
_TOMST_AIR = (*_TOMST_TMS[:3], "Air temperature (°C)", "T2", "T3", "Filler flag", *_TOMST_TMS[7:])
_DWD = {
    "Air temperature (°C)": "TT_TU,TT_10,TT,TMK,TT_STD,TT_TER",
    "Max temperature (°C)": "TXK,TX_10",
    "Min temperature (°C)": "TNK,TN_10",
    "Surface temperature (°C)": "TM5_10",
    "Min surface temperature (°C)": "TGK,TN5_10",
    "Soil temperature (°C)": "V_TE002,V_TE005,V_TE010,V_TE020,V_TE050,V_TE100",
    "Dew point (°C)": "TD,TD_10,TD_STD",
    "Wet bulb (°C)": "TF_STD",
    "Humidity (%)": "RF_TU,RF_10,UPM,RF_STD,RF_TER",
    "Sea level pressure (hPa)": "P",
    "Pressure (hPa)": "P0,PP_10,PM,P_STD",
    "Precipitation (mm)": "R1,RWS_10,RSK,RS",
    "Wind speed (m/s)": "F,FF,FF_10,FM",
    "Wind gust (m/s)": "FX,FX_10,FX_911",
    "Wind direction (deg)": "D,DD,DD_10",
    "Flag": "RS_IND,RWS_IND_10,WRTR,RSKF,RSF",
}
_KNMI = {
    "Air temperature (0.1 °C)": "T,TG",
    "Max temperature (0.1 °C)": "TX",
    "Min temperature (0.1 °C)": "TN",
    "Min surface temperature (0.1 °C)": "T10N",
    "Dew point (0.1 °C)": "TD",
    "Humidity (%)": "U,UG",
    "Max humidity (%)": "UX",
    "Min humidity (%)": "UN",
    "Pressure (0.1 hPa)": "P,PG",
    "Precipitation (0.1 mm)": "RH",
    "Wind speed (0.1 m/s)": "FH,FG",
    "Wind gust (0.1 m/s)": "FX,FXX",
    "Flag": "WW,IX,M,R,S,O,Y",
    "Hour": "TXH,TNH,T10NH,UXH,UNH,PXH,PNH,RHXH,FHXH,FHNH,FXXH,VVNH,VVXH",
}
_METEOSWISS = {
    "Air temperature (°C)": "tre200s0,tre200h0,tre200d0",
    "Humidity (%)": "ure200s0,ure200h0,ure200d0",
    "Pressure (hPa)": "prestas0,prestah0,prestad0",
    "Precipitation (mm)": "rre150z0,rre150h0,rre150d0",
    "Wind speed (m/s)": "fkl010z0,fkl010h0,fkl010d0",
}
_NOAA_HOURS = {
    "Air temperature (0.1 °C)": "TMP",
    "Dew point (0.1 °C)": "DEW",
    "Pressure (0.1 hPa)": "SLP",
    "Flag": "SOURCE,WND,CIG,VIS,CALL_SIGN",
}
_NOAA_SUMMARY = {
    "Air temperature (°F)": "TEMP",
    "Max temperature (°F)": "MAX",
    "Min temperature (°F)": "MIN",
    "Dew point (°F)": "DEWP",
    "Sea level pressure (hPa)": "SLP",
    "Precipitation (in)": "PRCP",
    "Wind speed (kn)": "WDSP",
    "Wind gust (kn)": "GUST",
    "Flag": "FRSHTT",
}
_NOAA_BUOY = {"Air temperature (°C)": "ATMP", "Water temperature (°C)": "WTMP"}
_DAVIS = {"Flag": "Wind Samp,Wind Tx", "Indoor heat index": "In Heat"}
_MAKERS = (
    Maker(("STATIONS_ID", "MESS_DATUM"), _DWD, is_utc=True, rain="R1|RWS_10|RSK?"),
    Maker(("STN", "YYYYMMDD"), _KNMI, is_utc=True, rain="RH"),
    Maker(("station_abbr", "reference_timestamp"), _METEOSWISS, is_utc=True, rain="rre150.0"),
    Maker(("stn", "time"), _METEOSWISS, is_utc=True, rain="rre150.0"),
    Maker(("STATION", "DATE", "TMP"), _NOAA_HOURS, is_utc=True, no_value=(9999, 99999),
          trailer=re.compile(r",.*")),
    Maker(("STATION", "DEWP"), _NOAA_SUMMARY, no_value=(9999.9, 999.9, 99.99), rain="PRCP"),
    Maker(("STATION", "HourlyDryBulbTemperature"), {"Flag": "SOURCE"}, hides_units=True,
          trailer=re.compile(r"(?<=\d)[sV*]$")),
    Maker(("STATION", "DATE"), hides_units=True, rain="PRCP"),
    Maker(("YY yr", "ATMP degC"), _NOAA_BUOY, is_utc=True, no_value=(999, 9999, 99)),
    Maker(("station", "valid", "tmpf"), {"Wind speed (kn)": "sknt", "Gust (kn)": "gust"},
          is_utc=True),
    Maker(("Date/Time", "Unit", "Value"), splits_decimals=True),  # iButton
    Maker(("Temp Out",), _DAVIS, hides_units=True, rain="Rain"),
    Maker(("TIMESTAMP TS",), rain=r".*_T[oO][tT]\b.*", stamps_end=True),  # Campbell
)  # fmt: skip


def maker_of(headings: list[str], first_row: list[str]) -> Maker:
    if not any(headings) and _TOMST_ROW.fullmatch(";".join(first_row)):
        has_one_sensor = all(cell.startswith("-200") for cell in first_row[4:6])
        return Maker(columns=_TOMST_AIR if has_one_sensor else _TOMST_TMS, no_value=(-200,))
    return next((maker for maker in _MAKERS if set(maker.signs) <= set(headings)), Maker())
