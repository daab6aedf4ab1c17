"""A command takes one way to the station, whether a server runs or not."""

import aiohttp
import pytest

from hivehive.cli.client import connect
from hivehive.core.errors import HiveError
from hivehive.settings import load_settings
from hivehive.web.routes import Feature
from tests.support.upkeep import announce, command


def settings_of(root, **variables):
    return load_settings(flags={"station.data_dir": str(root)}, environment=variables)


async def test_a_refusal_reads_the_same_with_and_without_a_server(hive, tmp_path, monkeypatch):
    arguments = ("report", tmp_path / "a.html", "--data-dir", hive.folder.root)
    announce(hive, monkeypatch)
    served = await command(*arguments)
    await hive.halt()
    assert served == await command(*arguments)
    assert (served.status, served.err) == (1, "hivehive: This station has no hotel yet\n")


async def test_a_stopped_station_starts_nothing_and_opens_no_port(tmp_path, monkeypatch):
    def forbidden(*_, **__):
        pytest.fail("A command began background work, or listened")

    import hivehive.app  # noqa: F401  It defines every feature.

    for feature in Feature.__subclasses__():
        monkeypatch.setattr(feature, "start", forbidden)
    monkeypatch.setattr("hivehive.core.jobs.Jobs.start", forbidden)
    monkeypatch.setattr("socket.socket.bind", forbidden)
    monkeypatch.setattr(aiohttp.TCPConnector, "connect", forbidden)
    settings = settings_of(tmp_path / "new", HIVEHIVE_ACCESS_REQUIRE_LOGIN="true")
    async with connect(settings, may_create=True) as station:
        assert (await station.ask("GET", "/api/hotels", dict))["hotels"] == []
    # The first real start makes the key, and shows it.
    assert not (tmp_path / "new" / "keys" / "admin-key").exists()


async def test_a_mistyped_folder_becomes_no_station(tmp_path):
    with pytest.raises(HiveError, match="No station has run"):
        async with connect(settings_of(tmp_path / "typo")):
            pass
    assert not (tmp_path / "typo").exists()
