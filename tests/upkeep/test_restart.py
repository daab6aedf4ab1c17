from hivehive import app
from hivehive.core.errors import HiveError

PATH = "/api/settings"


async def test_a_restart_applies_what_waited_and_keeps_the_port(start_restarting):
    hive = await start_restarting()
    before, url = await hive.guest.json("/api/station"), hive.url
    zone = {"station": {"time_zone": "Europe/Berlin"}}
    page = (await hive.admin.patch(PATH, json=zone, expect=200)).json
    assert page["restartNeeded"] and page["settings"]["station"]["time_zone"]["waitsForRestart"]
    assert (await hive.guest.json("/api/station"))["timeZone"] == "UTC"

    await hive.admin.post("/api/restart", expect=202)
    await hive.started(2)
    after = await hive.guest.json("/api/station")
    assert (after["timeZone"], hive.url) == ("Europe/Berlin", url) and after["run"] != before["run"]
    assert not (await hive.admin.json(PATH))["restartNeeded"]
    assert "beforeRestart" not in hive.folder.settings.read_text()


async def test_changes_with_which_it_cannot_start_are_taken_back(start_restarting, monkeypatch):
    hive, really_open = await start_restarting(), app.open_core

    def open_core(station, storage, clock):
        if storage.threads == 3:
            raise HiveError("Too many threads")
        return really_open(station, storage, clock)

    monkeypatch.setattr(app, "open_core", open_core)
    changes = {"storage": {"threads": 3}, "station": {"name": "Kept"}}
    await hive.admin.patch(PATH, json=changes, expect=200)
    await hive.restart()  # As after a power cut: no memory of the change is left.
    page = await hive.admin.json(PATH)
    assert page["problem"].endswith("taken back: Too many threads") and not page["restartNeeded"]
    assert (hive.settings.storage.threads, hive.settings.station.name) == (1, "Kept")
    assert "threads" not in hive.folder.settings.read_text()


async def test_a_station_that_nothing_would_start_again_says_so(hive):
    assert not (await hive.admin.json(PATH))["canRestart"]
    await hive.admin.post("/api/restart", expect=409)
