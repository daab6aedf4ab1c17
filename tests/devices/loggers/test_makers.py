"""Made-up rows in the forms that makers' software is known to write."""

import pytest

from hivehive.core.errors import Invalid
from tests.support.loggers import firsts

START = "2026-05-13 06:00"
T, TH = {"temperature_c": 15}, {"temperature_c": 15, "humidity_pct": 81}


def rows(form, hour=8):
    """Three hourly rows; `h` is the hour, and `n` counts from 1."""
    return "".join(
        form.format(h=hour + n, n=n + 1, u=1778652000 + 3600 * n) + "\n" for n in range(3)
    )


FILES = {
    "HOBO with events": (
        '"Plot Title: 1"\n"#","Date Time, GMT-04:00","Temp, °F (LGR S/N: 7, LBL: Shed)",'
        '"Intensity, Lux (LGR S/N: 7)","Coupler Attached (LGR S/N: 7)"\n'
        + rows("{n},05/13/26 0{h}:00:00 AM,59.000,10.8,", 2)
        + "4,05/13/26 04:10:12 AM,,,Logged\n",
        T | {"illuminance_lux": 10.8},
    ),
    "HOBO in German": (
        "Anz.;Datum Zeit, GMT+02:00;Temp., °C (LGR S/N: 7)\n"
        + rows("{n};05.13.26 {h:02}h00min00s;15,000"),
        T,
    ),
    "HOBOconnect": (
        "#,Date-Time (CEST),Ch:1 - Temperature (°C),Ch:2 - RH (%),Button Down\n"
        + rows("{n},05/13/2026 {h:02}:00:00,15.00,81.00,"),
        TH,
    ),
    "Hygrochron": (
        "Mission Start:  Wed May 13 08:00:00 CEST 2026\n\nDate/Time,Unit,Value\n"
        + rows("5/13/26 {h}:00:00 AM,%RH,81.0"),
        {"humidity_pct": 81},
    ),
    "iButton without headings": (rows("13/05/26 {h}:00:00,F,59.0"), T),
    "iButton with decimal commas": (
        "Date/Time,Unit,Value\n" + rows("13.05.26 {h}:00:00,C,15,125") + "13.05.26 11:00:00,C,16",
        {"temperature_c": 15.125},
    ),
    "ZENTRA": (
        "timestamp_utc,port_num,measurement,value,units,precision\n"
        + rows("{u},1,Air Temperature,15,°C,1\n{u},2,Air Temperature,12,°C,1"),
        T | {"temperature_2_c": 12},
        {"air": "1 Air Temperature"},
    ),
    "Tinytag": (
        ",Time,1,2\nS/N,,6,6\nType,,TGP,TGP\nProperty,,Temperature,Humidity\n"
        + rows("{n},13 May 2026 {h}:00:00,15.0 °C,81.0 %RH"),
        TH,
    ),
    "Lascar": (
        "Shed,Time,Fahrenheit(°F),High Alarm,Low Alarm,Humidity(%rh),Serial Number\n"
        + rows("{n},13/05/2026 {h}:00:00,59.0,90,20,81.0,"),
        TH,
    ),
    "Campbell": (
        '"TOA5","G","CR300","1"\n"TIMESTAMP","RECORD","BattV","PTemp_C","AirTC_Avg","AirTC_Max",'
        '"Rain_mm_Tot"\n"TS","RN","Volts","Deg C","Deg C","Deg C","mm"\n'
        '"","","Min","Smp","Avg","Max","Tot"\n'
        + rows('"2026-05-13 {h:02}:00:00",{n},12.5,20,15,16,0.2'),
        T
        | {"battery_voltage_min_v": 12.5, "device_temperature_c": 20}
        | {"temperature_max_c": 16, "precipitation_mm": 0.2},
    ),
    "year, day and hhmm": ("Year,DOY,HHMM,Tair (C)\n" + rows("2026,133,{h}00,15"), T),
    "parts": ("Jahr;Monat;Tag;Stunde;Minute;Außentemperatur\n" + rows("2026;5;13;{h};0;15"), T),
    "TOMST": (
        rows("{n};13.05.2026 0{h}:00;8;15,0;-200;-200;65531;206;0", 6),
        T,
    ),
    "TOMST TMS": (
        rows("{n};2026.05.13 0{h}:00;8;11;12;15;1820;202;0", 6),
        T | {"probe_temperature_c": 11, "surface_temperature_c": 12, "soil_moisture_raw": 1820},
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n48,9,500,7200,Europe/Berlin\n\n"
        "time,temperature_120m (°C),temperature_2m (°C),"
        "wind_speed_80m (km/h),wind_speed_10m (km/h)\n" + rows("2026-05-13T{h:02}:00,9,15,72,36"),
        T | {"temperature_2_c": 9, "wind_speed_m_s": 10, "wind_speed_2_m_s": 20},
    ),
    "HOBO with details beside the table": (
        "Date Time\tTemp (°C)\n05/13/26 01:00:00.0\t15\tSamples: 2\n"
        "05/13/26 02:00:00.0\t15\tLaunch GMT Offset: -5 Hr 0 Min\n",
        T,
    ),
    "a table of notes first": (
        "Date and Time;Note\n13.05.2026 07:58;Battery used: 5%\n\nDate and Time;Temperature (C)\n"
        + rows("13.05.2026 {h}:00;15"),
        T,
    ),
    "numbered channels": (
        "Date/Time,ch1,ch2\n,°C,%\n" + rows("13-05-2026/{h:02}:00:00,15,81"),
        TH,
    ),
    "Davis": (
        "\t\tTemp\tHi\tOut\tWind\tIn \nDate\tTime\tOut\tTemp\tHum\tDir\tTemp\n"
        + rows("5/13/26\t{h}:00 a\t59.0\t60.8\t81\t---\t68.0"),
        TH | {"temperature_max_c": 16, "indoor_temperature_c": 20},
        {"units": "imperial"},
    ),
    "Ecowitt": (
        "Time,Indoor Temperature(℉),Outdoor Temperature(℉),Feels Like(℉),ABS Pressure(inHg),"
        "REL Pressure(inHg),Daily Rain(in)\n" + rows("2026/5/13 {h}:00,68,59,50,29,30,0.1"),
        T
        | {"indoor_temperature_c": 20, "apparent_temperature_c": 10, "daily_rain_in": 0.1}
        | {"sea_level_pressure_hpa": 1015.917, "pressure_hpa": 982.0531},
        {"rain": "none"},
    ),
    "Ecowitt's groups": (
        ",Outdoor,,Indoor,\nTime,Temperature(℃),Humidity(%),Temperature(℃),Humidity(%)\n"
        + rows("2026-05-13 {h}:00,15,81,20,50"),
        TH | {"indoor_temperature_c": 20, "indoor_humidity_pct": 50},
    ),
    "Govee": (
        "Timestamp for sample frequency every 60 min, Temperature_Fahrenheit,Relative_Humidity\n"
        + rows("2026-05-13 {h:02}:00:00,59.0,81.0"),
        TH,
    ),
    "SwitchBot": (
        "Timestamp,Temperature_Celsius(°C),Relative_Humidity(%),Absolute_Humidity(g/m³),VPD(kPa)\n"
        + rows("13/05/2026 {h}:00,15,81,10.4,0.3"),
        TH | {"absolute_humidity_g_m3": 10.4, "vpd_kpa": 0.3},
    ),
    "Elitech": (
        "Model,RC-4HC\nStart Time,2026-05-13 08:00:00,Points,3\nTime Zone,UTC +03:00\n"
        "Stop Time,2026-05-13 10:00:00,Alarms,0\nNo.,Time,Temperature°C,Humidity%RH\n"
        + rows("{n},2026-05-13 {h:02}:00:00,15.0,81.0", 9)
        + "Max,2026-05-13 09:00:00,15.0,81.0\n3 records\n",
        TH,
    ),
    "Testo": (
        "id;Datum/Uhrzeit;36601234 [°C];36601234 [%rF]\n"
        + rows("{n};13.05.2026 {h}:00:00;15,0;81,0"),
        TH,
    ),
    "Extech": (
        "Place\tDate\tTime\tValue\tUnit\tValue\tUnit\n"
        + rows("{n}\t2026/05/13\t{h}:00:00\t81.0\t%RH\t59.0\tDEGREE F"),
        TH,
    ),
    "Kestrel": (
        '"Device Name","D2"\n"Serial Number","2000000"\n'
        '"FORMATTED DATE_TIME","Temperature","Relative Humidity","Data Type"\n'
        '"yyyy-MM-dd hh:mm:ss a","°F","%"\n'
        + rows('"2026-05-13 {h:02}:00:00 AM","59.0","81.0","point"'),
        TH,
    ),
    "SensorPush": (
        '"SensorId","Timestamp","Temperature (°F)","Relative Humidity (%)"\n'
        + rows('"1.5","2026-05-13 {h:02}:00","59.0000","81.0000"'),
        TH,
    ),
    "Ruuvi": (
        "Date,Temperature (°C),Rel. humidity (%),Pressure (Pa),Measurement sequence number\n"
        + rows("2026-05-13T{h:02}:00:00+0200,15,81,101300,4{n}"),
        TH | {"pressure_hpa": 1013},
    ),
    "Netatmo": (
        "Name;Long;Lat;ModuleName;ModuleType\nHome;9.1;48.7;Garden;Outdoor\n"
        'Timestamp;"Timezone : Europe/Berlin";Temperature;Humidity\n'
        + rows('{u};"2026/05/13 {h:02}:00:00";15;81'),
        TH,
    ),
    "METER": (
        "z6-1,Port 1,Port 2,Port 3\n# Records: 3,ATMOS 14,TEROS 11,TEROS 11\n"
        "Timestamps, °C Air Temperature, m³/m³ Water Content, °C Soil Temperature\n"
        + rows("05/13/2026 {h:02}:00:00 AM,15,0.25,11"),
        T | {"soil_moisture_pct": 25, "probe_temperature_c": 11},
    ),
    "Home Assistant": (
        "entity_id,state,last_changed\n"
        + rows("sensor.a_temperature,15,2026-05-13T0{h}:00:00.000Z", 6)
        + rows("sensor.b_temperature,9,2026-05-13T0{h}:00:00.000Z", 6)
        + "sensor.b_temperature,unavailable,2026-05-13T10:00:00.000Z\n",
        T | {"temperature_2_c": 9},
        {"air": "sensor.a_temperature"},
    ),
    "ThingSpeak": (
        "created_at,entry_id,field1,latitude\n" + rows("2026-05-13 0{h}:00:00 UTC,{n},59,48.71", 6),
        T,
        {"columns": '{"field1": {"metric": "temperature_c", "unit": "F"}}'},
    ),
    "InfluxDB": (
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string\n"
        ",result,table,_start,_time,_value,_field\n"
        + rows(",,0,2026-05-01T00:00:00Z,2026-05-13T0{h}:00:00Z,15,temp", 6)
        + rows(",,1,2026-05-01T00:00:00Z,2026-05-13T0{h}:00:00Z,81,hum", 6),
        TH,
    ),
    "labels under any heading": (
        "Zeit;Was;Zahl\n" + rows("13.05.2026 {h}:00;Temperatur;15\n13.05.2026 {h}:00;Feuchte;81"),
        TH,
    ),
    "only units tell": ("time,value,unit\n" + rows("{u},15,°C\n{u},81,%"), TH),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;  QN;PP_10;TT_10;RF_10;eor\n"
        + rows("  44;202605130{h}00;    3;   -999;  15.0;  81.0;eor", 6),
        TH,
    ),
    "KNMI": (
        "# SOURCE: KNMI\n# T : Temperature (in 0.1 degrees Celsius)\n"
        "# STN,YYYYMMDD,   HH,    T,   RH,    U\n"
        + rows("  260,20260513,    {h},  150,   -1,   81", 6),
        TH | {"precipitation_mm": 0},
    ),
    "NOAA's hours": (
        '"STATION","DATE","SOURCE","LATITUDE","TMP"\n'
        + rows('"1","2026-05-13T0{h}:00:00","4","48.6","+0150,1"', 6),
        T,
    ),
    "NOAA's buoys": (
        "#YY  MM DD hh mm  ATMP\n#yr  mo dy hr mn  degC\n" + rows("2026 05 13 0{h} 00  15.0", 6),
        T,
    ),
    "Arduino with a clock": (
        "millis,stamp,datetime,temp\n" + rows('{n}999, {u}, "2026/5/13 {h}:0:0", 15.00'),
        T,
    ),
    "Arduino's words": (rows("2026-05-13 {h:02}:00:00 Temp: 15.0 C Humidity: 81.0 %"), TH),
    "Python's words": (rows("{h:02}:00:00 13/05/2026,Temp=15.0*C,Humidity=81.0%"), TH),
    "spaces": ("time temp (C) hum\n" + rows("2026-05-13 {h:02}:00 15.0 81"), TH),
    "time before date": ("Time,Date,Day,T\n" + rows("{h}:00,13-Mai-26,133,15"), T),
    "compact": ("stamp,T,n2\n" + rows("20260513_{h:02}0000,15,46155.{n}"), T),
    "ctime": ("when|temp\n" + rows("Wed May 13 {h:02}:00:00 2026|15"), T),
    "zone in a column": ("Date,Time,Time zone,T\n" + rows("2026-05-13,{h}:00,UTC+1,15", 7), T),
}


@pytest.mark.parametrize("name", FILES)
def test_a_makers_file_gives_the_stations_metrics(name):
    content, expected, *options = FILES[name]
    assert firsts(content, **(options[0] if options else {})) == (START, expected)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (FILES["Davis"][0], "units"),
        ("time,temp\n" + rows("{u},59"), "units"),
        ("time,humidity\n" + rows("{u},0.81"), "columns"),
        (rows("2026-05-13 {h}:00,15,81"), "columns"),
        ("Date,Time,T\n" + rows("2026-05-13,{h}:00 xyz,15"), "timeColumn"),
        ("Date,T\n" + rows("2026-05-13,1{n}"), "timeColumn"),
        ("Date,T\n2026-05-13 12:00,1\n2026-05-13 1:00,2\n", "timeColumn"),
        ("Time (IST),T\n" + rows("2026-05-13 {h}:00,15"), "timeZone"),
        ("Date,T\n" + rows("01/0{n}/2026,15"), "dateOrder"),
        ("Date,T\n" + rows("26.05.07 {h}:00,15"), "dateOrder"),
        ("time,Shed (°C),Garden (°C)\n" + rows("{u},15,9"), "air"),
        ("time,Temp 1,Temp 2\n" + rows("{u},15,9"), "air"),
        ("time,Nest temp (°C)\n" + rows("{u},15"), "air"),
        ("time,Temp -10 cm\n" + rows("{u},15"), "air"),
        ("time,Wind A (m/s),Wind B (m/s)\n" + rows("{u},1,2"), "wind"),
        ("time,Wind speed\n" + rows("{u},1"), "columns"),
        ("time,Rain (mm)\n" + rows("{u},1"), "rainIs"),
        ("time,Rain\n" + rows("{u},{n}"), "tipMm"),
        ("time,Regen/Tag(mm),Regen/Jahr(mm)\n" + rows("{u},1,9"), "rain"),
        ("time,T\n" + rows("2026-05-13 {h}:00,15") + rows("2000-01-01 {h}:00,15"), "strayRows"),
        ("time,T\n" + rows("2000-01-01 {h}:00,15") + rows("2026-05-13 {h}:00,15"), "strayRows"),
        ("time,T\n" + rows("05/31/26 {h}:00,15") + rows("2026-01-06 {h}:00,15"), "strayRows"),
        ("time,T\n" + rows("133/2026 {h}h,15"), "timeFormat"),
        ("time,site,t\n2026-05-13,a,1\n2026-05-13,b,2", "only"),
    ],
    ids=lambda value: value[:16],
)
def test_what_a_file_leaves_open_is_asked(content, option):
    with pytest.raises(Invalid) as refusal:
        firsts(content)
    assert refusal.value.details["option"] == option
