import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest

from hivehive.cli import build_parser
from hivehive.cli import service as packaged
from hivehive.cli.service import package_unit
from hivehive.core.errors import HiveError
from hivehive.settings import Settings
from tests.support.upkeep import command
from tools.packaging.deb import SOURCES


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def entries(unit):
    return dict(line.split("=", 1) for line in unit.splitlines() if "=" in line)


async def test_the_unit_starts_this_program_on_this_data(tmp_path):
    (tmp_path / "config.toml").write_text('[backup]\nfolder = "/mnt/absent/hive"\n')
    result = await command("--port", 80, "service", "--data-dir", "my bees")
    assert "systemctl enable" in result.out
    unit, data = entries((tmp_path / "hivehive.service").read_text()), str(tmp_path / "my bees")
    start = shlex.split(unit["ExecStart"])
    assert start[-5:] == ["--data-dir", data, "--port=80", "--config", f"{tmp_path}/config.toml"]
    assert b"HiveHive" in subprocess.check_output([*start[:-5], "--version"], cwd="/")
    assert shlex.split(unit["ReadWritePaths"]) == [data, "-/mnt/absent/hive"]
    assert unit["AmbientCapabilities"] == "CAP_NET_BIND_SERVICE"
    assert os.path.isdir(data)
    assert "--force" in (await command("service", "--data-dir", "my bees")).err


async def test_a_single_executable_gets_a_cache_it_may_write(monkeypatch):
    monkeypatch.setenv("PEX", "/usr/local/bin/hivehive")
    unit = entries((await command("service", "-", "--data-dir", "/srv/bees")).out)
    assert unit["ExecStart"] == "/usr/local/bin/hivehive --data-dir /srv/bees"
    assert (unit["CacheDirectory"], unit["Environment"]) == ("hivehive", "PEX_ROOT=%C/hivehive")
    assert (unit["AmbientCapabilities"], unit["PrivateTmp"]) == ("", "yes")


async def test_a_path_stays_a_path():
    unit = entries((await command("service", "-", "--data-dir", '/srv/100% "$HOME"')).out)
    assert unit["ExecStart"].endswith(r'--data-dir "/srv/100%% \"$$HOME\""')
    assert "line break" in (await command("service", "-", "--data-dir", "/a\nUser=root")).err
    assert "no user" in (await command("service", "-", "--user", "no such user")).err


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
async def test_systemd_finds_no_fault_in_it(tmp_path):
    await command("service", "--data-dir", "50% of my bees")
    verify = ["systemd-analyze", "verify", "--man=no", tmp_path / "hivehive.service"]
    result = subprocess.run(verify, capture_output=True, text=True)
    assert [line for line in result.stderr.splitlines() if "hivehive.service" in line] == []


async def test_the_unit_lets_it_open_cameras(tmp_path):
    unit = (await command("service", "-", "--data-dir", tmp_path)).out.splitlines()
    assert {f"DeviceAllow=char-{kind} rw" for kind in ("video4linux", "media", "dma_heap")} < set(
        unit
    )
    assert "SupplementaryGroups=video" in unit


async def test_either_unit_lets_backups_reach_any_drive(tmp_path):
    for unit in ((await command("service", "-", "--data-dir", tmp_path)).out, package_unit()):
        assert "ReadWritePaths=-/mnt -/media -/run/media" in unit.splitlines()


async def test_the_package_knows_only_an_owners_unit_for_another_station(tmp_path):
    mark = re.search(r"grep -ls '(\^#.*?)'", (SOURCES / "common.sh").read_text())[1]
    assert re.match(mark, (await command("service", "-", "--data-dir", tmp_path)).out)
    assert not re.match(mark, package_unit())


def test_the_package_pins_no_setting():
    assert tomllib.loads((SOURCES / "config.toml").read_text()) == {}
    unit = entries(package_unit())
    assert unit["ExecStart"] == "/usr/bin/hivehive --config /etc/hivehive/config.toml"
    assert "HIVEHIVE_" not in package_unit()


class StartedAnew(Exception):
    pass


@pytest.mark.parametrize(
    ("uid", "words", "outcome"),
    [
        (999, "doctor", "the station"),
        (0, "doctor", "as its user"),
        (0, "backup a.tar", "as its user, with any file"),
        (0, "backup a.tar --data-dir /var/lib/hivehive/", "as its user, with any file"),
        (0, "backup a.tar --data-dir /srv/bees", "as given"),
        (0, "", "runs the station as a service"),
        (0, "service", "runs the station as a service"),
        (1000, "admin-key --new", "sudo hivehive admin-key --new"),
        (1000, "--demo", "as given"),
        (1000, "--config mine.toml", "as given"),
        (1000, "analyse a.jpg", "as given"),
    ],
)
def test_the_packages_commands_reach_its_station(monkeypatch, uid, words, outcome):
    def execv(_, command):
        assert "--reuid=_hivehive" in command
        has_rights = "--ambient-caps=+dac_override" in command
        raise StartedAnew("as its user, with any file" if has_rights else "as its user")

    monkeypatch.setattr(packaged, "is_packaged", lambda: True)
    monkeypatch.setattr(packaged.pwd, "getpwnam", lambda _: SimpleNamespace(pw_uid=999))
    monkeypatch.setattr(os, "geteuid", lambda: uid)
    monkeypatch.setattr(os, "execv", execv)
    monkeypatch.setattr(sys, "argv", ["hivehive", *words.split()])
    monkeypatch.setenv("XDG_DATA_HOME", "/home/owner/data")
    arguments = build_parser()[0].parse_args(words.split())
    try:
        packaged.enter_station(arguments)
    except StartedAnew as started:
        assert str(started) == outcome
    except HiveError as refusal:
        assert outcome in refusal.message
    else:
        is_turned = Settings().station.folder().root == packaged.DATA
        assert outcome == ("the station" if is_turned else "as given")
        assert is_turned == (vars(arguments).get("config") == packaged.CONFIG)
