import re

import pytest

from hivehive.dashboard import pages
from tests.support.station import FROM_OUTSIDE

TILES = "https://tiles.example:8443/{z}/{x}/{y}.png"


async def script_path(hive):
    page = await hive.guest.get("/", expect=200)
    return re.search(r'<script type="module" src="([^"]+)"', page.text)[1]


@pytest.mark.parametrize("path", ["/", "/web/", *pages.NOTEBOOK_PAGES])
async def test_the_page_runs_only_its_own_files(hive, path):
    page = await hive.guest.get(path, expect=200, allow_redirects=False)
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy
    assert "unsafe" not in policy and "http" not in policy
    assert page.headers["Cache-Control"] == "no-cache"
    for address in re.findall(r'(?:href|src)="([^"]+)"', page.text):
        await hive.guest.get(address, expect=200)


async def test_only_an_online_station_lets_browsers_fetch_tiles(start_station):
    for offline, tiles in ((False, TILES), (True, None)):
        hive = await start_station(
            station={"offline": offline}, weather={"enabled": False}, dashboard={"map_tiles": TILES}
        )
        headers = (await hive.guest.get("/")).headers
        assert ("https://tiles.example:8443;" in headers["Content-Security-Policy"]) is not offline
        assert headers["Referrer-Policy"] == "strict-origin-when-cross-origin"
        assert (await hive.guest.json("/api/station"))["mapTiles"] == tiles


async def test_files_are_compressed_and_kept_by_browsers(hive):
    path = await script_path(hive)
    packed = await hive.guest.get(path, expect=200)
    assert packed.headers["Content-Encoding"] == "gzip"
    assert packed.headers["Content-Type"].startswith("text/javascript")
    assert "immutable" in packed.headers["Cache-Control"]
    await hive.guest.get(path, headers={"If-None-Match": packed.headers["ETag"]}, expect=304)
    for refusal in ("identity", "gzip;q=0, br"):
        plain = await hive.guest.get(path, headers={"Accept-Encoding": refusal})
        assert "Content-Encoding" not in plain.headers and plain.body == packed.body


async def test_a_changed_file_gets_a_new_address(start_station, tmp_path, monkeypatch):
    assets = tmp_path / "assets"
    (assets / "vendor").mkdir(parents=True)
    (assets / "index.html").write_text('<script type="module" src="{assets}/main.js"></script>')
    (assets / "main.js").write_text("old")
    monkeypatch.setattr(pages, "ASSETS", assets)
    hive = await start_station()
    before = await script_path(hive)
    assert (await hive.guest.get(before)).text == "old"

    (assets / "main.js").write_text("newer")
    after = await script_path(hive)
    assert after != before
    assert (await hive.guest.get(after)).text == "newer"
    assert (await hive.guest.get(before)).headers["Cache-Control"] == "no-cache"

    (assets / "vendor").rmdir()
    assert "pip install" in (await hive.guest.get("/", expect=503)).text


@pytest.mark.parametrize("name", ["..%2Fpyproject.toml", "%2Fetc%2Fhosts", "lib", "a%00.js"])
async def test_nothing_but_the_dashboards_files_is_served(hive, name):
    await hive.guest.get(f"/assets/any/{name}", expect=404)


async def test_strangers_learn_no_address_nor_a_private_stations_name(start_station):
    hive = await start_station(station={"name": "School garden"}, server={"tls_port": 8443})
    facts = await hive.guest.json("/api/station")
    assert (facts["name"], facts["lanTlsUrl"]) == ("School garden", "https://127.0.0.1:8443")
    facts = await hive.guest.json("/api/station", headers=FROM_OUTSIDE)
    assert (facts["lanUrl"], facts["lanTlsUrl"]) == (None, None)

    await hive.restart(access={"require_login": True}, server={"port": 0})
    facts = await hive.guest.json("/api/station")
    assert (facts["name"], facts["lanUrl"], facts["loginRequired"]) == ("HiveHive", None, True)
    assert (await hive.admin.json("/api/station"))["lanUrl"] == hive.url


@pytest.mark.parametrize(
    ("variable", "name"),
    [("Asia/Tokyo", "Asia/Tokyo"), ("ABC-3", "Etc/GMT-3"), ("ABC3:30", "-03:30")],
)
async def test_the_computers_time_zone_is_named_for_browsers(
    start_station, monkeypatch, variable, name
):
    monkeypatch.setenv("TZ", variable)
    hive = await start_station(station={"time_zone": ""})
    assert (await hive.guest.json("/api/station"))["timeZone"] == name


async def test_the_station_tells_why_it_fetches_no_weather(hive):
    assert await hive.guest.json("/api/weather") == {"state": "offline"}
    await hive.restart(station={"offline": False}, weather={"enabled": False})
    assert await hive.guest.json("/api/weather") == {"state": "off"}
