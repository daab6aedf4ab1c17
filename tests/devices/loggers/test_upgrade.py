"""The names and values here are those that formats 9 and 19 stored for these headings."""

import json
import shutil

import duckdb
import pytest

from tests.devices.loggers.test_imports import PATH, load
from tests.support.station import REPOSITORY

# Heading, its value, its old metric, and the metric and value after the upgrade.
SERIES = [
    ("Wind speed (km/h)", 36, "wind_speed_km_h", "wind_speed_m_s", 10),
    ("Gust (km/h)", 54, "gust_km_h", "wind_gust_m_s", 15),
    ("Wind Direction (°)", 200, "wind_direction", "wind_direction_deg", 200),
    ("Intensity, Lux", 1000, "intensity_lux", "illuminance_lux", 1000),
    ("shortwave_radiation (W/m2)", 5, "shortwave_radiation_w_m2", "solar_radiation_w_m2", 5),
    ("Rain Rate (in/h)", 0.1, "rain_rate_in_h", "rain_rate_mm_h", 2.54),
    ("Battery (mV)", 3300, "battery_mv", "battery_voltage_v", 3.3),
    ("Wind run (km)", 4, "wind_run_km", "wind_run_km", 4),
]
TWINS = {"wind_speed_m_s": 3, "wind_m_s": 1, "windspeed_mph": 10, "wind_speed_80m_kn": 20}


def old_folder(number, folder):
    shutil.copytree(REPOSITORY / f"fixtures/format-{number}/data", folder)
    rows = [("logger-mast", old, value) for _, value, old, *_ in SERIES]
    rows += [("logger-twins", *pair) for pair in TWINS.items()]
    with duckdb.connect(folder / "hivehive.duckdb") as db:
        for name in ("mast", "twins"):
            sql = (
                "INSERT INTO devices (id, kind, name, registered_at) VALUES (?, 'logger', ?, now())"
            )
            db.execute(sql, [f"logger-{name}", name])
        db.executemany(
            """INSERT INTO measurements (device_id, metric, value, ts, source)
               VALUES (?, ?, ?, '2026-05-13 08:00', 'import')""",
            rows,
        )
        if number == 19:
            db.execute("UPDATE measurements SET import_id = 7 WHERE device_id = 'logger-mast'")
            db.execute(
                "INSERT INTO imports VALUES (7, 'logger-mast', '', now(), now(), now(), 8, true)"
            )
            sql = "INSERT INTO imported_series VALUES ('logger-mast', ?, ?, true)"
            db.executemany(sql, [(heading, old) for heading, _, old, *_ in SERIES])
    thresholds = [
        {"metric": "wind_speed_km_h", "deviceId": "logger-mast", "above": 72},
        {"metric": "gust_km_h", "above": 90},
    ]
    (folder / "keys/alerts.json").write_text(json.dumps({"thresholds": thresholds}))
    return str(folder)


@pytest.mark.parametrize("number", [9, 19])
async def test_imported_series_get_the_stations_metrics_and_go_on(number, start_station, tmp_path):
    hive = await start_station(station={"data_dir": old_folder(number, tmp_path / "old")})
    await hive.restart()

    async def series(device_id):
        sql = "SELECT metric, list(value) FROM measurements WHERE device_id = ? GROUP BY metric"
        return dict(await hive.store.rows(sql, device_id))

    assert await series("logger-mast") == {new: [value] for *_, new, value in SERIES}
    assert await series("logger-twins") == {
        "wind_speed_m_s": [3],
        "wind_speed_2_m_s": [1],
        "wind_speed_3_m_s": [4.4704],
        "wind_speed_80m_kn": [20],
    }
    thresholds = (await hive.admin.json("/api/admin/alerts"))["thresholds"]
    assert {(t["metric"], t["deviceId"], t["above"]) for t in thresholds if t["above"]} == {
        ("wind_speed_m_s", "logger-mast", 20),
        ("gust_km_h", None, 90),
        ("wind_gust_m_s", "logger-mast", 25),
    }

    headings, cells = (";".join(str(row[n]) for row in SERIES) for n in (0, 1))
    content = f"time;{headings}\n2026-05-13T08:00Z;{cells}\n2026-05-13T09:00Z;{cells}\n"
    assert (await load(hive, content, device="mast"))["deviceId"] == "logger-mast"
    assert await series("logger-mast") == {new: [value] * 2 for *_, new, value in SERIES}
    if number == 19:
        assert (await hive.admin.delete(f"{PATH}/7")).json["removed"] == len(SERIES)


async def test_a_consoles_rain_goes_on_from_the_total_of_format_19(start_station, tmp_path):
    hive = await start_station(station={"data_dir": old_folder(19, tmp_path / "old")})
    sql = "SELECT totals FROM rain_counters"
    assert json.loads(await hive.store.value(sql)) == {"yearlyrainin": 27.94}
