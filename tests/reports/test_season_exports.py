import pyarrow.dataset

from tests.reports.test_exports import table
from tests.seasons.test_comparison import DAILY, two_years
from tests.support.seasons import measure, plant
from tests.support.upkeep import command


async def test_each_hotel_and_year_is_a_row_that_joins_the_pool(hive, tmp_path):
    site = {"name": "=Orchard", "location": {"lat": 48.137, "lng": 11.575}}
    site_id = (await hive.admin.post("/api/sites", json=site, expect=201)).json["id"]
    await plant(hive, "shed", DAILY, two_years(), site_id=site_id)
    await plant(hive, "wall", DAILY[-60:], [], holes=12)
    await measure(hive, "shed", DAILY[:100], lambda day: 15)

    rows = await table(hive, "hotel_seasons")
    assert [(row["device_id"], row["year"], row["holes"]) for row in rows] == [
        ("shed", "2025", "40"),
        ("shed", "2026", "40"),
        ("wall", "2026", "12"),
    ]
    expected = {
        "site": "'=Orchard",
        "latitude": "48.14",
        "sealings": "12",
        "sealings_mud": "10",
        "sealings_leaf": "2",
        "sealed_50": "2025-05-06",
        "sealed_50_degree_days": "",
        "opened_timing": "few",
        "opened_50": "",
        "photo_days": "306",
        "weather_days": "100",
        "weather_gap_days": "265",
        "degree_days": "1000.0",
        "precipitation_mm": "",
        "weather_sources": "Open-Meteo",
    }
    assert {name: rows[0][name] for name in expected} == expected
    # A name that the rows spell otherwise would leave its column empty.
    is_empty = {name for name in rows[0] if not (rows[0][name] or rows[1][name])}
    assert {name for name in is_empty if not name.endswith("_degree_days")} == {"precipitation_mm"}

    chosen = {"device": "shed", "year": "2026"}
    assert await table(hive, "hotel_seasons", **chosen) == [rows[1]]
    assert await table(hive, "hotel_seasons", seasons="wall:2026,shed:2025") == rows[::2]
    assert {row["day"][:4] for row in await table(hive, "nest_events", **chosen)} == {"2026"}
    days = await table(hive, "hotel_weather", device="shed", year="2025")
    assert (len(days), days[0]["high_c"], days[59]["high_c"]) == (365, "", "20.0")
    await hive.admin.get("/api/exports/hotel_seasons.csv?year=2026&end=2026-05-01", expect=400)

    await hive.halt()
    data_dir = ("--data-dir", hive.folder.root)
    written = await command("export", "hotel_seasons", "--year", "2025", *data_dir)
    assert len(written.out.splitlines()) == 2
    assert (await command("export", "parquet", tmp_path / "pool", *data_dir)).status == 0
    pooled = pyarrow.dataset.dataset(tmp_path / "pool/hotel_seasons", partitioning="hive")
    first = pooled.to_table().sort_by("year").to_pylist()[0]
    assert (first["year"], first["site"], str(first["sealed_50"])) == (
        2025,
        "=Orchard",
        "2025-05-06",
    )
