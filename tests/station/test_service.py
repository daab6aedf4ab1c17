import os
import shlex
import shutil
import subprocess

import pytest

from tests.support.upkeep import command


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
