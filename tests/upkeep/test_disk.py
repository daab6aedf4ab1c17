import os
from datetime import timedelta

from hivehive.alerts.events import DiskLow, DiskRecovered
from tests.support.upkeep import heard, pretend_free

MB = 1 << 20


def add_file(hive, name, megabytes, days_ago):
    path = hive.folder.root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.truncate(megabytes * MB)
    os.utime(path, (0, (hive.clock.now() - timedelta(days=days_ago)).timestamp()))


async def test_a_new_station_makes_no_forecast(hive, monkeypatch):
    pretend_free(monkeypatch, lambda path: 20_000 * MB)
    add_file(hive, "photos/today", 5, days_ago=0.2)
    os.utime(hive.folder.keys / "station-id", (0, hive.clock.now().timestamp()))
    disk = await hive.admin.json("/api/disk")
    assert (disk["state"], disk["bytesPerDay"], disk["daysLeft"]) == ("ok", None, None)
    assert disk["message"] == "21 GB of 34 GB are free."


async def test_days_left_follow_the_usual_day_and_not_an_import(hive, monkeypatch):
    pretend_free(monkeypatch, lambda path: 2250 * MB)
    for day in range(30):
        add_file(hive, f"photos/{day}", 80 if day < 14 else 1, days_ago=day + 0.5)
        add_file(hive, f"recordings/{day}", 20, days_ago=day + 0.5)
    add_file(hive, "photos/import", 5000, days_ago=3)
    disk = await hive.admin.json("/api/disk")
    assert (disk["use"]["photos"], disk["use"]["recordings"]) == (6136 * MB, 600 * MB)
    assert (disk["bytesPerDay"] // MB, disk["daysLeft"], disk["state"]) == (100, 20, "low")
    assert "about 20 days" in disk["message"]


async def test_each_turn_of_an_incident_is_announced_once(hive, monkeypatch):
    events, announced = heard(hive, DiskLow, DiskRecovered), {}
    for free_mb in (5000, 4000, 999, 1001, 998, 199, 201, 198, 1100, 1300, 1301, 150):
        pretend_free(monkeypatch, lambda path, free_mb=free_mb: free_mb * MB)
        await hive.app.upkeep.disk.check()
        if events:
            announced[free_mb] = getattr(events.pop(), "state", "ok")
    assert announced == {5000: "ok", 999: "low", 199: "full", 1300: "ok", 150: "full"}
