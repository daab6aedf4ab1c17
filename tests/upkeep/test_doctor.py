import json
import os
import socket
from datetime import UTC, datetime, timedelta

import pytest

from hivehive.upkeep import doctor, examination
from tests.support import cameras
from tests.support.upkeep import announce, command, damage_database, files_of, pretend_free


@pytest.fixture(autouse=True)
def a_sound_computer(monkeypatch, tmp_path):
    pretend_free(monkeypatch, lambda path: 20 << 30)
    monkeypatch.setattr(doctor, "TIME_SERVICE", tmp_path / "timesync")
    monkeypatch.setattr(examination, "check_dashboard", lambda: ())
    monkeypatch.setenv("HIVEHIVE_SERVER_HOST", "127.0.0.1")
    monkeypatch.setenv("HIVEHIVE_SERVER_PORT", "0")


def complaints(report):
    """The first finding of each check that is not content. Each must say what to do."""
    found = [finding for finding in report["findings"] if finding["level"] != "ok"]
    assert all(finding["advice"] for finding in found)
    return {f["check"]: "{level}: {message} {advice}".format(**f) for f in reversed(found)}


async def asked(hive):
    return complaints(await hive.admin.json("/api/doctor"))


async def examined(root):
    result = await command("doctor", "--json", "--data-dir", root)
    found = complaints(json.loads(result.out))
    assert result.status == any(text.startswith("problem") for text in found.values())
    return found


async def test_a_sound_station_passes_every_check(start_station, tmp_path, monkeypatch):
    hive = await start_station(backup={"folder": str(tmp_path / "usb"), "require_mount": False})
    await cameras.upload(hive.guest)
    assert "no backup from the last 8 days" in (await asked(hive))["backup"]
    await hive.run_job("backup")
    announce(hive, monkeypatch)
    result = await command("doctor", "--data-dir", hive.folder.root)
    checks = "clock disk database files backup model serial cameras ports".split()  # noqa: SIM905
    assert [line.split()[:2] for line in result.out.splitlines()] == [["ok", c] for c in checks]
    assert result.status == 0


async def test_it_names_what_is_wrong_with_a_running_station(start_station, tmp_path, monkeypatch):
    hive = await start_station(
        recorder={"port": str(tmp_path / "ttyUSB9")}, backup={"folder": str(tmp_path / "usb")}
    )
    await cameras.upload(hive.guest)
    await hive.app.fleet.save()
    [photo] = hive.folder.photos.rglob("*.jpg")
    os.truncate(photo, 10)
    hive.clock.jump_to(hive.clock.now() - timedelta(days=30))
    pretend_free(monkeypatch, lambda path: 5 << 20)
    found = await asked(hive)
    for check, words in {
        "clock": "already at work on 2026-07-01 12:20",
        "disk": "problem: The disk is full",
        "files": f"1 of 1 photos are missing or cut short, like {photo}",
        "backup": "not on a drive of its own",
        "serial": "ttyUSB9 does not exist",
    }.items():
        assert words in found.pop(check)
    assert not found


async def test_it_examines_a_stopped_station_without_changing_it(hive, tmp_path, monkeypatch):
    await hive.run_job("backup")
    await hive.halt()
    assert set(await examined(hive.folder.root)) <= {
        "backup",
        "ports",
        "clock",
        "serial",
        "cameras",
    }

    damage_database(hive.folder.database)
    (tmp_path / "wrong.onnx").write_text("no model")
    monkeypatch.setenv("HIVEHIVE_NESTS_MODEL", str(tmp_path / "wrong.onnx"))
    before = files_of(hive.folder.root)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("HIVEHIVE_SERVER_PORT", str(taken.getsockname()[1]))
        found = await examined(hive.folder.root)
    assert f"--database-only --replace {next(hive.folder.backups.iterdir())}" in found["database"]
    assert "a model is a folder" in found["model"]
    assert "Address already in use" in found["ports"]
    assert files_of(hive.folder.root) == before


async def test_it_works_before_the_first_start(tmp_path):
    assert "No station" in (await examined(tmp_path / "new"))["database"]
    assert not (tmp_path / "new").exists()


async def test_another_users_folder_gets_advice(hive, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: path != hive.folder.root)
    result = await command("doctor", "--data-dir", hive.folder.root)
    assert result.status == 1 and "sudo chown -R" in result.err


def test_a_clock_must_be_plausible_and_confirmed():
    def level(year):
        return doctor.check_clock(datetime(year, 7, 1, tzinfo=UTC), UTC, None).level

    assert (level(1970), level(2027)) == ("problem", "ok")
    doctor.TIME_SERVICE.mkdir()
    assert level(2027) == "warning"
    (doctor.TIME_SERVICE / "synchronized").touch()
    assert level(2027) == "ok"
