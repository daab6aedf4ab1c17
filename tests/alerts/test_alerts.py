import asyncio
from datetime import date

import pytest
from aiohttp import web

from hivehive.alerts.events import BackupFailed, BackupSucceeded, DiskLow, DiskRecovered
from hivehive.devices.highfive.heartbeats import CameraTrouble
from hivehive.hotels.events import NestChanged
from hivehive.measurements.measurements import Measurement
from tests.support.fleet import add_device
from tests.support.process import run_cli
from tests.support.station import eventually

ALERTS = "/api/admin/alerts"
CAMERA = "aabbccddeeff"


class Ntfy:
    def __init__(self):
        self.messages, self.down_topics = [], set()

    async def handle(self, request):
        message = await request.json()
        if message["topic"] in self.down_topics:
            return web.Response(status=503)
        self.messages.append(message)
        return web.json_response({})

    def url(self, topic):
        return f"ntfy://127.0.0.1:{self.port}/{topic}?mode=private&image=no"

    def texts(self, topic):
        return [message["message"] for message in self.messages if message["topic"] == topic]


@pytest.fixture
async def ntfy(aiohttp_server):
    service, app = Ntfy(), web.Application()
    app.router.add_post("/", service.handle)
    service.port = (await aiohttp_server(app)).port
    return service


@pytest.fixture
async def online(start_station, ntfy):
    hive = await start_station(
        station={"offline": False},
        weather={"enabled": False},
        alerts={"urls": [ntfy.url("secret-one")]},
    )
    await add_device(hive, name="Garden @everyone")
    return hive


async def titles(hive):
    return [alert["title"] for alert in (await hive.admin.json(ALERTS))["recent"]][::-1]


async def check(hive):
    jobs = hive.app.core.jobs
    job = jobs.get("status-checks")
    await asyncio.sleep(0)
    await eventually(lambda: not job.running)
    await jobs.run_now(job)


def sealed(index):
    day = date(2026, 6, 30)
    return NestChanged(CAMERA, f"nest-00{index}", "resin", index, "sealed", day, day)


async def test_an_outage_and_a_restart_lose_and_repeat_nothing(online, ntfy, clock):
    await online.admin.post(f"{ALERTS}/targets", json={"url": ntfy.url("secret-two")}, expect=201)
    ntfy.down_topics.add("secret-two")
    online.app.core.events.publish(sealed(1))
    online.app.core.events.publish(sealed(2))

    async def queues_are(*expected):
        targets = (await online.admin.json(ALERTS))["targets"]
        return (
            tuple((target["queued"], bool(target["lastError"])) for target in targets) == expected
        )

    await eventually(lambda: queues_are((0, False), (2, True)))
    await online.restart()
    await eventually(lambda: queues_are((0, False), (2, True)))
    ntfy.down_topics.clear()
    clock.advance(minutes=30)
    await eventually(lambda: queues_are((0, False), (0, False)))
    line = "Resin bee {} at Garden @\u200beveryone was sealed on 30 June."
    assert ntfy.texts("secret-one") == [f"{line.format(1)}\n{line.format(2)}"]
    assert ntfy.texts("secret-two") == [
        "\n".join(f"01 Jul 12:20: {line.format(n)}" for n in (1, 2))
    ]


async def test_news_names_a_hole_plainly_and_gives_a_range_as_one(online, ntfy):
    days = (date(2025, 6, 10), date(2026, 6, 1))
    online.app.core.events.publish(
        NestChanged(CAMERA, "nest-001", "orchard", 1, "opened", *days, 12, named_by_size=False)
    )
    await eventually(lambda: ntfy.texts("secret-one"))
    [text] = ntfy.texts("secret-one")
    assert text.startswith("Hole 12 at ")
    assert text.endswith("was opened between 10 June 2025 and 1 June 2026.")


async def test_the_test_button_and_command(online, ntfy):
    await online.admin.post(f"{ALERTS}/targets", json={"url": "no url"}, expect=400)
    added = await online.admin.post(f"{ALERTS}/targets", json={"url": ntfy.url("secret-two")})
    assert "secret" not in added.text
    ntfy.down_topics.add("secret-one")
    results = (await online.admin.post(f"{ALERTS}/test", expect=200)).json["results"]
    assert [result["error"] is None for result in results] == [False, True]
    done = await asyncio.to_thread(run_cli, "test-alert", "--data-dir", online.folder.root)
    assert (done.returncode, done.stdout) == (0, "ntfy://…two: sent\n")
    assert len(ntfy.texts("secret-two")) == 2
    await online.admin.delete(f"{ALERTS}/targets/{results[0]['id']}", expect=404)
    await online.admin.delete(f"{ALERTS}/targets/{results[1]['id']}", expect=200)


async def test_offline_sends_nothing(online, ntfy):
    await online.restart(station={"offline": True})
    assert "offline" in (await online.admin.post(f"{ALERTS}/test")).json["results"][0]["error"]
    assert ntfy.messages == []


async def test_silence_is_told_once_and_so_is_the_return(hive, clock):
    await add_device(hive, last_seen=clock.now())
    clock.advance(hours=2, minutes=59)
    await check(hive)
    assert await titles(hive) == []
    for _ in range(2):
        clock.advance(hours=4)
        await check(hive)
        await hive.restart()
    hive.app.fleet.devices.seen(CAMERA)
    await check(hive)
    assert await titles(hive) == ["Device silent", "Device back"]


async def test_the_stations_own_power_cut_is_no_silence(hive, clock):
    await add_device(hive, last_seen=clock.now())
    await hive.halt()
    clock.advance(days=3)
    await hive.start()
    await check(hive)
    assert await titles(hive) == []


async def test_a_value_that_hovers_at_its_limit_is_one_incident(start_station, clock):
    hive = await start_station(alerts={"thresholds": ["temperature_c > 34,5"]})
    await add_device(hive)
    await hive.admin.post(f"{ALERTS}/thresholds", json={"metric": "temperature_c"}, expect=400)
    other = {"metric": "temperature_c", "below": 99, "deviceId": "elsewhere"}
    await hive.admin.post(f"{ALERTS}/thresholds", json=other, expect=201)
    for value in (34.5, 36, 34, 35, 30, 30, 30):
        clock.advance(minutes=30)
        row = Measurement(CAMERA, clock.now(), "temperature_c", value, "test")
        await hive.app.fleet.measurements.record([row])
        await check(hive)
    assert [alert["body"] for alert in (await hive.admin.json(ALERTS))["recent"]] == [
        f"temperature_c at {CAMERA} has been within your limit for an hour.",
        f"temperature_c at {CAMERA} rose to 36, above your limit of 34.5.",
    ]


async def test_each_incident_is_told_once_unless_its_kind_is_off(hive):
    await add_device(hive)
    await hive.admin.put(f"{ALERTS}/kinds", json={"nest": False}, expect=200)
    for event in (
        sealed(1),
        CameraTrouble(CAMERA, "boot_loop", ""),
        DiskLow("low", "Little is left.", 1, 3),
        DiskRecovered("Room."),
        BackupFailed("No stick."),
        BackupSucceeded("Done."),
    ):
        hive.app.core.events.publish(event)
        hive.app.core.events.publish(event)
    assert await titles(hive) == [
        "Camera in a boot loop",
        "Disk low",
        "Disk has room again",
        "Backup failed",
        "Backups work again",
    ]


async def test_alerts_go_out_in_the_stations_language_and_show_in_the_pages(online, ntfy, clock):
    await online.restart(station={"language": "de"})
    ntfy.down_topics.add("secret-one")
    for index in (1, 2):
        online.app.core.events.publish(sealed(index))

    async def overview(language):
        return await online.admin.json(ALERTS, headers={"X-Language": language})

    async def problem():
        return (await overview("de"))["targets"][0]["lastError"]

    await eventually(problem)
    assert (await problem()).startswith("Der Dienst war nicht erreichbar")
    newest = [(await overview(language))["recent"][0] for language in ("en", "de")]
    assert [(alert["code"], alert["title"]) for alert in newest] == [
        ("nest_sealed", "Nest sealed"),
        ("nest_sealed", "Nest verschlossen"),
    ]

    ntfy.down_topics.clear()
    clock.advance(minutes=11)
    await eventually(lambda: ntfy.messages)
    assert ntfy.messages[0]["title"] == "HiveHive: 2 Meldungen"
    line = "1. Juli 12:20: Garden @\u200beveryone: Harzbiene {} wurde am 30. Juni verschlossen."
    assert ntfy.texts("secret-one") == [f"{line.format(1)}\n{line.format(2)}"]
