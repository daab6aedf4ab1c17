"""What some makers' files mean without saying it: their codes, units and zone."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Maker:
    # Headings by which its files are known.
    signs: frozenset[str] = frozenset()
    # For each code, a heading that says it in full.
    codes: Mapping[str, str] = field(default_factory=dict)
    # The headings of a file that has none.
    columns: tuple[str, ...] = ()
    is_utc: bool = False
    # Whether its software writes metric or imperial values under the same headings.
    hides_units: bool = False
    no_value: tuple[float, ...] = ()
    # Whether it leaves a decimal comma unquoted in the last of its comma-separated columns.
    splits_decimals: bool = False
    # What follows a value in its cell, and is no part of it.
    trailer: re.Pattern[str] | None = None

    def spelled_out(self, heading: str) -> str:
        return self.codes.get(heading) or self.codes.get(heading.split(" ")[0], heading)


def _codes(meanings: Mapping[str, str]) -> dict[str, str]:
    return {code: heading for heading, codes in meanings.items() for code in codes.split()}


_TOMST = Maker(
    columns=(
        "Index", "Time (UTC)", "Time zone", "Soil temperature (°C)", "Surface temperature (°C)",
        "Air temperature (°C)", "Soil moisture (raw)", "Shake flag", "Error flag",
    ),
    no_value=(-200,),
)  # fmt: skip
_TOMST_ROW = re.compile(r"\d+;[\d.]{10}( [\d:]+)?;-?\d\d?(;-?[\d.,]+){3};\d+;\d+;\d+(;.*)?")
_DWD = {
    "Air temperature (°C)": "TT_TU TT_10 TT TMK TT_STD TT_TER",
    "Max temperature (°C)": "TXK TX_10",
    "Min temperature (°C)": "TNK TN_10",
    "Surface temperature (°C)": "TM5_10",
    "Min surface temperature (°C)": "TGK TN5_10",
    "Soil temperature (°C)": "V_TE002 V_TE005 V_TE010 V_TE020 V_TE050 V_TE100",
    "Dew point (°C)": "TD TD_10 TD_STD",
    "Wet bulb (°C)": "TF_STD",
    "Humidity (%)": "RF_TU RF_10 UPM RF_STD RF_TER",
    "Sea level pressure (hPa)": "P",
    "Pressure (hPa)": "P0 PP_10 PM P_STD",
    "Precipitation (mm)": "R1 RWS_10 RSK RS",
    "Wind speed (m/s)": "F FF FF_10 FM",
    "Flag": "RS_IND RWS_IND_10 WRTR RSKF RSF",
}
_KNMI = {
    "Air temperature (0.1 °C)": "T TG",
    "Max temperature (0.1 °C)": "TX",
    "Min temperature (0.1 °C)": "TN",
    "Min surface temperature (0.1 °C)": "T10N",
    "Dew point (0.1 °C)": "TD",
    "Humidity (%)": "U UG",
    "Max humidity (%)": "UX",
    "Min humidity (%)": "UN",
    "Pressure (0.1 hPa)": "P PG",
    "Precipitation (0.1 mm)": "RH",
    "Flag": "WW IX M R S O Y",
    "Hour": "TXH TNH T10NH UXH UNH PXH PNH RHXH FHXH FHNH FXXH VVNH VVXH",
}
_METEOSWISS = {
    "Air temperature (°C)": "tre200s0 tre200h0 tre200d0",
    "Humidity (%)": "ure200s0 ure200h0 ure200d0",
    "Pressure (hPa)": "prestas0 prestah0 prestad0",
    "Precipitation (mm)": "rre150z0 rre150h0 rre150d0",
}
_NOAA_HOURS = {
    "Air temperature (0.1 °C)": "TMP",
    "Dew point (0.1 °C)": "DEW",
    "Pressure (0.1 hPa)": "SLP",
    "Flag": "SOURCE WND CIG VIS CALL_SIGN",
}
_NOAA_SUMMARY = {
    "Air temperature (°F)": "TEMP",
    "Max temperature (°F)": "MAX",
    "Min temperature (°F)": "MIN",
    "Dew point (°F)": "DEWP",
    "Sea level pressure (hPa)": "SLP",
    "Precipitation (in)": "PRCP",
    "stp": "STP",
    "Flag": "FRSHTT",
}
_NOAA_LOCAL = {"Precipitation": "HourlyPrecipitation", "Flag": "SOURCE"}
_NOAA_BUOY = {"Air temperature (°C)": "ATMP", "Water temperature (°C)": "WTMP"}
_DAVIS = {"Wind Samp": "Flag", "Wind Tx": "Flag", "In Heat": "Indoor heat index"}


def _signs(*headings: str) -> frozenset[str]:
    return frozenset(headings)


_MAKERS = (
    Maker(_signs("STATIONS_ID", "MESS_DATUM"), _codes(_DWD), is_utc=True),
    Maker(_signs("STN", "YYYYMMDD"), _codes(_KNMI), is_utc=True),
    Maker(_signs("station_abbr", "reference_timestamp"), _codes(_METEOSWISS), is_utc=True),
    Maker(_signs("stn", "time"), _codes(_METEOSWISS), is_utc=True),
    Maker(
        _signs("STATION", "DATE", "TMP"),
        _codes(_NOAA_HOURS),
        is_utc=True,
        no_value=(9999, 99999),
        trailer=re.compile(r",.*"),
    ),
    Maker(_signs("STATION", "DEWP"), _codes(_NOAA_SUMMARY), no_value=(9999.9, 999.9, 99.99)),
    Maker(
        _signs("STATION", "HourlyDryBulbTemperature"),
        _codes(_NOAA_LOCAL),
        hides_units=True,
        trailer=re.compile(r"(?<=\d)[sV*]$"),
    ),
    Maker(_signs("STATION", "DATE"), {"TOBS": "Temperature"}, hides_units=True),
    Maker(_signs("YY yr", "ATMP degC"), _codes(_NOAA_BUOY), is_utc=True, no_value=(999, 9999, 99)),
    Maker(_signs("Date/Time", "Unit", "Value"), splits_decimals=True),
    Maker(_signs("Temp Out"), _DAVIS, hides_units=True),
    Maker(_signs("station", "valid", "tmpf"), is_utc=True),
)


def maker_of(headings: list[str], first_row: list[str]) -> Maker:
    if not any(headings) and _TOMST_ROW.fullmatch(";".join(first_row)):
        return _TOMST
    return next((maker for maker in _MAKERS if maker.signs <= set(headings)), Maker())
