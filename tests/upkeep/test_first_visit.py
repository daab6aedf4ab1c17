import asyncio

import pytest

from tests.support.accounts import PASSWORD
from tests.support.cameras import heartbeat, upload
from tests.support.fleet import add_device
from tests.support.station import ADMIN_KEY, FROM_OUTSIDE

PATH = "/api/first-visit"
NO_KEY = {"key": ""}
OWNER = {"password": PASSWORD}


async def is_open(hive):
    facts, offers = await hive.guest.json("/api/station"), await hive.guest.get(PATH)
    restores = await hive.guest.get("/api/restores")
    assert (offers.status, restores.status) == ((200, 200) if facts["firstVisit"] else (403, 401))
    return facts["firstVisit"]


def key_holder(hive):
    return hive.client({"X-Admin-Key": hive.app.accounts.admin_key.value})


async def log_in(hive, password, expect=200):
    await hive.client().post("/api/admin/login", json={"password": password}, expect=expect)


async def test_the_first_visitor_becomes_the_owner_once(start_restarting):
    hive = await start_restarting(admin=NO_KEY, station={"name": "Configured"})
    await hive.restart()
    assert await is_open(hive)
    assert (await hive.guest.json(PATH))["name"] == {"value": "Configured", "fixed": False}
    for wrong in ({"password": "short"}, OWNER | {"timeZone": "Mars"}, OWNER | {"name": ""}):
        await hive.guest.post(PATH, json=wrong, expect=400)
    assert await is_open(hive)

    choices = {"name": "Schulgarten", "language": "de", "timeZone": "Asia/Calcutta"}
    assert (await hive.guest.post(PATH, json=OWNER | choices, expect=200)).json["restarting"]
    await hive.started(3)
    facts = await hive.guest.json("/api/station")
    assert (facts["name"], facts["timeZone"]) == ("Schulgarten", "Asia/Calcutta")
    assert hive.settings.station.language == "de" and not await is_open(hive)
    await hive.guest.post(PATH, json={"password": "a second owner"}, expect=403)
    await log_in(hive, PASSWORD)
    await log_in(hive, hive.app.accounts.admin_key.value)


@pytest.mark.parametrize("answer", [{}, {"publicPhotos": True}])
async def test_the_owner_may_open_whole_photos(start_station, answer):
    hive = await start_station(admin=NO_KEY)
    await hive.guest.post(PATH, json=OWNER | answer, expect=200)
    assert (await hive.guest.json("/api/station"))["publicPhotos"] == bool(answer)


async def test_of_two_visitors_at_once_one_wins(start_station):
    hive = await start_station(admin=NO_KEY)
    owners = [{"password": f"password of {name}", "name": name} for name in ("Ada", "Bo")]
    replies = await asyncio.gather(*(hive.client().post(PATH, json=owner) for owner in owners))
    winner, loser = owners if replies[0].status == 200 else reversed(owners)
    assert sorted(reply.status for reply in replies) == [200, 403]
    assert hive.settings.station.name == winner["name"]
    await log_in(hive, winner["password"])
    await log_in(hive, loser["password"], expect=401)


async def test_only_a_trusted_network_and_no_other_site_gets_in(start_station):
    hive = await start_station(admin=NO_KEY)
    assert not (await hive.guest.json("/api/station", headers=FROM_OUTSIDE))["firstVisit"]
    rebound = {"Host": "evil.example", "Origin": "http://evil.example"}
    for headers, status in (
        (FROM_OUTSIDE, 401),
        ({"Origin": "http://x.example"}, 403),
        (rebound, 403),
    ):
        for path in (PATH, "/api/restores"):
            await hive.guest.post(path, json=OWNER, headers=headers, expect=status)
    await hive.guest.get("/api/settings", expect=401)
    assert await is_open(hive)


async def test_the_stations_own_work_leaves_it_open(start_station):
    hive = await start_station(admin=NO_KEY)
    for job in hive.app.core.jobs.all():
        await hive.run_job(job.state.name)
    await key_holder(hive).get("/api/doctor", expect=200)
    await hive.restart()
    assert await is_open(hive)


async def test_devices_that_report_first_leave_it_open(start_station, clock):
    hive = await start_station(admin=NO_KEY)
    await heartbeat(hive.guest)
    await upload(hive.guest)
    await hive.guest.post("/data/report/", data={"PASSKEY": "A", "tempf": "50"}, expect=200)
    clock.advance(days=30)
    await hive.restart()
    assert await is_open(hive)
    await hive.guest.post(PATH, json=OWNER, expect=200)
    await log_in(hive, PASSWORD)


async def with_a_camera_and_its_admin_key(hive):
    await key_holder(hive).get("/api/devices", expect=200)
    await hive.restart()
    await heartbeat(hive.guest)


async def with_a_camera_for_over_a_week(hive):
    await heartbeat(hive.guest)
    hive.clock.advance(days=8)
    await heartbeat(hive.guest)


async def with_a_camera_from_before_an_upgrade(hive):
    await heartbeat(hive.guest)
    await hive.store.run("DELETE FROM device_answers")


async def with_a_user(hive):
    user = {"username": "pupil", "password": PASSWORD}
    await key_holder(hive).post("/api/v1/auth/register", json=user, expect=201)


async def with_a_notebook_entry(hive):
    await key_holder(hive).post("/api/v1/map", json={"name": "Mine"}, expect=201)


async def with_a_login(hive):
    await log_in(hive, hive.app.accounts.admin_key.value)


async def with_a_device_that_is_gone(hive):
    await add_device(hive, kind="sensor")
    assert not await is_open(hive)
    await hive.store.run("DELETE FROM devices")


async def with_a_key_configured_once(hive):
    await hive.restart(admin={"key": ADMIN_KEY})


async def from_an_earlier_release(hive):
    hive.folder.first_visit.unlink()


@pytest.mark.parametrize(
    "use",
    [
        with_a_camera_and_its_admin_key,
        with_a_camera_for_over_a_week,
        with_a_camera_from_before_an_upgrade,
        with_a_user,
        with_a_notebook_entry,
        with_a_login,
        with_a_device_that_is_gone,
        with_a_key_configured_once,
        from_an_earlier_release,
    ],
)
async def test_it_is_shut_for_good_on_a_station(start_station, use):
    hive = await start_station(admin=NO_KEY)
    assert await is_open(hive)
    await use(hive)
    await hive.restart(admin=NO_KEY)
    await hive.guest.post(PATH, json=OWNER, expect=403)
    assert not await is_open(hive)


async def test_a_first_start_that_was_cut_off_begins_again(start_station, tmp_path):
    (data := tmp_path / "cut-off").mkdir()
    (data / "hivehive.duckdb").write_bytes(bytes(4096))
    (data / ".0123456789abcdef.partial").touch()
    hive = await start_station(admin=NO_KEY, station={"data_dir": str(data)})
    assert hive.folder.root == data and await is_open(hive)
    assert not any(data.glob(".*"))
