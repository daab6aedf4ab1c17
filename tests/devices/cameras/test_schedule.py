from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from hivehive.devices.cameras.scheduler import Schedule
from hivehive.measurements.sites import Position
from tests.support.cameras import captures, hotel_shot
from tests.support.sources import add_source, settled


async def until(hive, day, hour, minute=0):
    """The source after the station has looked at the clock at that time of July."""
    hive.clock.jump_to(datetime(2026, 7, day, hour, minute, tzinfo=UTC))
    await hive.app.sources.scheduler.ask_those_due()
    return (await settled(hive))[0]


async def status(hive, source):
    modules = await hive.guest.json("/api/modules")
    device = await hive.guest.json(f"/api/devices/{source['moduleId']}")
    assert modules[0]["status"] == device["status"]
    return device["status"]


async def test_photos_come_around_midday_and_the_night_is_no_silence(hive, camera):
    camera.photo = hotel_shot().jpeg
    source = await add_source(hive, camera.url)
    assert (source["nextAt"], source["lastQuality"]) == ("2026-07-01T14:00:00Z", "good")
    for moment in [(1, 13), (1, 14), (1, 16), (2, 3)]:
        camera.photo = hotel_shot(seed=1).jpeg
        await until(hive, *moment)
    assert await status(hive, source) == "online"

    await hive.halt()
    hive.clock.jump_to(datetime(2026, 7, 5, 15, tzinfo=UTC))
    camera.photo = hotel_shot(seed=2).jpeg
    await hive.start()
    await until(hive, 5, 15)
    await until(hive, 6, 23)  # The clock jumped past a day's photos.
    taken = [capture["takenAt"][8:16] for capture in await captures(hive.guest, source["moduleId"])]
    assert taken == ["01T12:20", "01T14:00", "05T15:00"]
    assert (await until(hive, 1, 9))["nextAt"] == "2026-07-01T10:00:00Z"


async def test_a_poor_or_failed_photo_is_tried_again_that_day(hive, camera):
    source = await add_source(hive, camera.url, schedule="0 12 * * *")
    assert (source["lastQuality"], source["nextAt"]) == ("blurred", "2026-07-01T12:30:00Z")
    camera.photo = b"<html>"
    tries = [(await until(hive, 1, *time))["nextAt"][8:16] for time in [(12, 30), (13,), (14,)]]
    assert tries == ["01T13:00", "01T14:00", "01T16:00"]
    assert await status(hive, source) == "online"
    assert (await until(hive, 1, 16))["nextAt"] == "2026-07-02T12:00:00Z"
    assert await status(hive, source) == "offline"

    camera.photo = hotel_shot().jpeg
    source = await until(hive, 2, 12)
    assert (source["failure"], source["failures"], source["nextAt"][8:13]) == (None, 4, "03T12")
    assert await status(hive, source) == "online"


@pytest.mark.parametrize(
    ("zone", "position", "month", "hours"),
    [
        ("Europe/Berlin", None, 6, range(7, 19)),
        ("Europe/Berlin", Position(52.52, 13.4), 6, range(5, 22)),
        ("Europe/Berlin", Position(52.52, 13.4), 12, range(9, 16)),
        ("Australia/Sydney", Position(-33.87, 151.21), 12, range(6, 21)),
    ],
)
def test_an_hourly_schedule_skips_the_night(zone, position, month, hours):
    schedule, found = Schedule("0 * * * *", ZoneInfo(zone), position), []
    moment = datetime(2026, month, 21, tzinfo=schedule.zone)
    while (moment := schedule.next_after(moment).astimezone(schedule.zone)).day == 21:
        found.append(moment.hour)
    assert found == list(hours)
