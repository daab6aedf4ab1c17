import json
import random

import pytest

from hivehive.core.config import Trait, definitions
from hivehive.settings import Settings, load_settings, read_launch
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.station import ADMIN_KEY, next_event
from tests.support.upkeep import back_up, command, names_in

PATH = "/api/settings"
KNOWN = definitions(Settings)


async def change(hive, expect=200, **sections):
    return (await hive.admin.patch(PATH, json=sections, expect=expect)).json


async def setting(hive, name):
    section, key = name.split(".")
    return (await hive.admin.json(PATH))["settings"][section][key]


def table(name, value):
    section, key = name.split(".")
    return {section: {key: value}}


async def test_every_definition_is_either_shown_or_named_as_outside(hive):
    page = await hive.admin.json(PATH)
    shown = {f"{section}.{key}" for section, keys in page["settings"].items() for key in keys}
    assert shown | set(page["outside"]) == set(KNOWN) and not shown & set(page["outside"])
    locks_out = {"server.port", "station.data_dir", "nests.model", "admin.key"}
    who_is_trusted = {name for name in KNOWN if name.startswith("access.")}
    assert locks_out | who_is_trusted <= {
        *page["outside"],
        "access.require_login",
        "access.public_photos",
        "access.private_photos",
    }
    for name in page["outside"]:
        await change(hive, 403, **table(name, KNOWN[name].default))
    assert page["settings"]["backup"]["keep"]["form"]["minimum"] == 1
    assert not hive.folder.settings.exists()


def test_what_is_named_like_a_secret_is_one():
    named = [name for name in KNOWN if name.endswith(("password", "token", "secret", "key"))]
    assert [n for n in named if not KNOWN[n].traits & {Trait.SECRET, Trait.OUTSIDE}] == []


async def test_the_dashboard_beats_the_file_until_it_is_reset(start_station):
    hive = await start_station(station={"name": "From the file"})
    assert (await setting(hive, "backup.keep"))["source"] == "default"
    page = await change(hive, station={"name": " Schulgarten Süd "})
    name = page["settings"]["station"]["name"]
    assert (name["source"], name["afterReset"]) == ("dashboard", "From the file")
    assert not page["restartNeeded"]
    assert (await hive.guest.json("/api/station"))["name"] == "Schulgarten Süd"
    assert Settings().station.name == "HiveHive"

    await hive.restart()
    assert (await hive.guest.json("/api/station"))["name"] == "Schulgarten Süd"
    name = (await change(hive, station={"name": None}))["settings"]["station"]["name"]
    assert (name["value"], name["source"], name["canReset"]) == ("From the file", "file", False)
    assert (await hive.guest.json("/api/station"))["name"] == "From the file"


async def test_variables_and_flags_beat_the_dashboard(hive, tmp_path):
    await change(hive, backup={"keep": 5}, nests={"threads": 1}, station={"offline": False})
    (tmp_path / "config.toml").write_text("[backup]\nkeep = 4\n[nests]\nthreads = 4")
    flags = {"station.data_dir": str(hive.folder.root), "station.offline": True}
    given = (tmp_path / "config.toml", flags, {"HIVEHIVE_NESTS_THREADS": "3"})
    found = load_settings(*given)
    assert (found.backup.keep, found.nests.threads, found.station.offline) == (5, 3, True)

    hive.app.setup._editor._launch.sources = read_launch(*given).sources
    threads = await setting(hive, "nests.threads")
    assert (threads["source"], threads["place"]) == ("variable", "HIVEHIVE_NESTS_THREADS")
    assert "HIVEHIVE_NESTS_THREADS" in (await change(hive, 409, nests={"threads": 2}))["error"]
    assert "command line" in (await change(hive, 409, station={"offline": False}))["error"]
    await change(hive, nests={"threads": None})


async def test_a_wrong_value_is_explained_and_nothing_is_saved(hive):
    wrong = [
        ("backup.keep", 0, "whole number from 1"),
        ("backup.keep", "3", "whole number"),
        ("backup.keep", 10**30, "whole number"),
        ("cameras.source_timeout_s", 0, "above 0"),
        ("station.name", " ", "1 to 100 characters"),
        ("station.name", "two\nlines", "one line"),
        ("station.language", "fr", "en, de"),
        ("station.time_zone", "Europe/Atlantis", "Unknown time zone"),
        ("station.time_zone", "Factory", "Unknown time zone"),
        ("alerts.thresholds", ["hot"], "does not read like"),
        ("alerts.urls", ["quiet-nonsense"], "no Apprise URL"),
        ("mqtt.host", "mqtt://broker:1883", "only the broker's name"),
        ("recorder.port", "COM3", "must be a path"),
        ("weather.forecast_url", "https://", "whole address"),
        ("storage.read_timeout_s", 0.001, "would fail to load"),
        ("storage.memory_limit_mb", 10**9, "half of this computer's memory"),
        ("backup.folder", "backups", "whole path"),
        ("backup.folder", str(hive.folder.firmware), "station's own files"),
        ("backup.folder", str(hive.folder.root.parent), "not on a drive of its own"),
    ]
    for name, value, reason in wrong:
        reply = await change(hive, 400, disk={"warn_free_mb": 7}, **table(name, value))
        assert reason in reply["error"] and reply["setting"] == name, reply
        assert "quiet" not in reply["error"]
    assert "did you mean backup.keep?" in (await change(hive, 400, backup={"kep": 1}))["error"]
    assert not hive.folder.settings.exists()


async def test_whatever_is_sent_is_refused_or_lets_the_station_start(hive):
    values = [True, 0, 1, -1, 0.5, 10**9, 1e300, "", "x", "/", "\0", "é" * 3000, [], [1], ["x"], {}]
    chance = random.Random(1)
    for name in sorted(KNOWN.keys() - {"station.offline"}):
        for value in chance.sample(values, 3):
            reply = await hive.admin.patch(PATH, json=table(name, value))
            assert reply.status in (200, 400, 403), (name, value)
    await hive.restart()
    page = await hive.admin.json(PATH)
    assert (page["problem"], page["restartNeeded"]) == (None, False)


async def test_a_secret_is_set_but_never_read(hive):
    secrets = {"mqtt": {"host": "broker.lan", "password": "hunter two"}}
    secrets["alerts"] = {"urls": ["ntfy://127.0.0.1:9/quiet-topic"]}
    page = await change(hive, **secrets, dashboard={"map_tiles": "https://t.example/{z}?key=k3y"})
    password = page["settings"]["mqtt"]["password"]
    assert (password["value"], password["isSet"], password["source"]) == (None, True, "dashboard")
    assert hive.folder.settings.stat().st_mode & 0o777 == 0o600
    hive.app.core.logs.add("backend", "warn", "A library said: hunter two")

    admin = await client_with_role(hive, Role.ADMIN)
    support = await admin.get("/api/support", expect=200)
    assert "attachment" in support.headers["Content-Disposition"]
    for told in ("duckdb ", "ok database: ", 'mqtt.host = "broker.lan"', "A library said"):
        assert told in support.text
    assert "k3y" not in support.text
    for secret in ("hunter two", "quiet-topic", ADMIN_KEY):
        assert secret not in json.dumps(page) + support.text

    # Another broker would be told the password.
    assert (await change(hive, 400, mqtt={"host": "mine.lan"}))["setting"] == "mqtt.password"
    await change(hive, mqtt={"host": ""})
    await change(hive, 400, mqtt={"host": "mine.lan"})
    await change(hive, mqtt={"host": "mine.lan", "password": "another"})


async def test_a_brokers_password_follows_no_second_broker_and_keeps_its_tls(hive, tmp_path):
    flags = {"station.data_dir": str(hive.folder.root), "station.offline": True}
    (tmp_path / "config.toml").write_text('[mqtt]\npassword = "hunter two"')
    launch = read_launch(tmp_path / "config.toml", flags, {})
    hive.app.setup._editor._launch.sources = launch.sources
    await change(hive, mqtt={"host": "mine.lan", "password": "mine"})
    await change(hive, 400, mqtt={"password": None})
    await change(hive, mqtt={"host": None, "password": None})
    await change(hive, 400, mqtt={"host": "mine.lan"})
    await change(hive, mqtt={"host": "broker.lan", "password": "hunter two"})
    await change(hive, mqtt={"password": None})
    await change(hive, mqtt={"tls": True})
    for other in ({"host": "mine.lan"}, {"port": 1884}, {"tls": False}):
        assert (await change(hive, 400, mqtt=other))["setting"] == "mqtt.password"
        await hive.admin.post("/api/settings/check", json={"mqtt": other}, expect=400)
    await change(hive, mqtt={"tls": False, "password": "hunter two"})


async def test_privacy_applies_at_once_even_to_open_streams(hive):
    async with hive.guest.open("GET", "/api/events") as stream:
        await change(hive, access={"require_login": True})
        assert await next_event(stream) is None
    await hive.guest.get("/api/modules", expect=401)
    await change(hive, access={"require_login": None})
    await hive.guest.get("/api/modules", expect=200)


async def test_jobs_and_alerts_follow_their_settings_at_once(hive):
    thinning = hive.app.core.jobs.get("thin-photos")
    assert thinning.next_run is None
    page = await change(hive, disk={"thin_after_days": 9}, alerts={"thresholds": ["lux > 5"]})
    assert thinning.next_run and not page["restartNeeded"]
    assert (await hive.run_job("thin-photos")).last_success
    assert (await hive.admin.json("/api/disk"))["thinAfterDays"] == 9
    assert (await hive.admin.json("/api/admin/alerts"))["thresholds"][0]["metric"] == "lux"


async def test_a_mounted_drive_is_chosen_and_its_backups_carry_the_settings(hive, usb_drive):
    [drive] = (await hive.admin.json(f"{PATH}/drives"))["drives"]
    assert (drive["folder"], drive["problem"]) == (str(usb_drive / "hivehive"), None)
    chosen = {"backup": {"folder": drive["folder"]}}
    doubts = (await hive.admin.post(f"{PATH}/check", json=chosen, expect=200)).json["doubts"]
    assert "4 GB" in doubts[0]["message"] and not hive.folder.settings.exists()

    await change(hive, **chosen)
    overview = await back_up(hive)
    assert overview["withPhotos"] and overview["nextRunAt"] == "2026-07-02T03:30:00Z"
    [file] = (usb_drive / "hivehive").iterdir()
    assert "keys/settings.json" in names_in(file.read_bytes())


async def test_a_broker_is_tried_before_it_is_saved(start_station, broker, unused_tcp_port_factory):
    hive = await start_station(station={"offline": False}, weather={"enabled": False})

    async def doubts(port):
        body = {"mqtt": {"host": "127.0.0.1", "port": port}}
        return (await hive.admin.post(f"{PATH}/check", json=body, expect=200)).json["doubts"]

    assert await doubts(broker.port) == []
    assert "No broker answers" in (await doubts(unused_tcp_port_factory()))[0]["message"]


async def test_commands_see_what_the_dashboard_set(hive):
    await change(hive, alerts={"urls": ["ntfy://127.0.0.1:9/topic"]})
    await hive.halt()
    done = await command("--offline", "test-alert", "--data-dir", hive.folder.root)
    assert done.out.startswith("ntfy://…pic: The station is offline")


@pytest.mark.parametrize("content", [b"", b'{"values": {"station.na', b"\xff\xfe", b"[]"])
def test_a_damaged_file_leaves_the_station_private_and_offline(tmp_path, content):
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys" / "settings.json").write_bytes(content)
    launch = read_launch(flags={"station.data_dir": str(tmp_path)}, environment={})
    assert launch.settings().access.require_login and launch.settings().station.offline
    assert "could not be read" in launch.saved()[1]


async def test_saved_values_that_do_not_fit_are_left_out_and_named(hive):
    values = {"backup.keep": 9, "bees.count": 1, "nests.threads": 0, "admin.key": "from a backup"}
    hive.folder.settings.write_text(json.dumps({"values": values}))
    await hive.restart()
    page = await hive.admin.json(PATH)
    assert page["problem"].endswith("admin.key, bees.count, nests.threads")
    assert page["settings"]["backup"]["keep"]["value"] == 9
