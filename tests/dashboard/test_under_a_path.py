"""The dashboard behind a proxy, at /bees."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.async_api import expect

from hivehive.resources import ASSETS
from tests.support.cameras import captures
from tests.support.fleet import add_device
from tests.support.hotels import add_hotel, add_photo
from tests.support.nests import KnowingModel, block, shot_of
from tests.support.proxy import nginx_under_path
from tests.support.station import ADMIN_KEY

# Gives the links and pictures that lead to this host, but not to the station.
STRAYS = """(root) => [...document.querySelectorAll("[href], [src]")]
    .map((element) => element.getAttribute("href") ?? element.getAttribute("src"))
    .map((address) => new URL(address, document.baseURI))
    .filter((url) => url.host === location.host && !url.href.startsWith(`${root}/`))
    .map(String)"""


async def test_an_owner_works_through_nginx(
    start_station, visit, monkeypatch, tmp_path, unused_tcp_port
):
    model, shot = KnowingModel(), shot_of(block())
    model.learn(shot)
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    hive = await start_station(access={"require_login": True, "proxies": ["127.0.0.1"]})
    shed = await add_hotel(hive.admin, "Shed")
    await add_photo(hive.admin, shed, shot.jpeg, "2026-05-01.jpg")
    [photo] = await captures(hive.admin, shed)
    tab = await visit(hive, locale="de-DE")
    page = tab.page
    await page.add_init_script("setInterval = () => 0")  # So news can come only by the stream.

    async with nginx_under_path(hive, tmp_path / "nginx", unused_tcp_port) as root:
        tab.url = root
        await page.goto(f"{root}#/devices")
        async with page.expect_response(f"{root}/api/events"):
            await page.locator("input[type=password]").fill(ADMIN_KEY)
            await page.keyboard.press("Enter")
        await tab.sees("Noch keine Geräte")
        assert {cookie["path"] for cookie in await page.context.cookies()} == {"/bees/"}
        await add_device(hive, "bed", "sensor", name="Heard by the stream")
        await tab.sees("Heard by the stream")

        await tab.open(f"hotels/{shed}/sign")
        code = page.get_by_role("img", name="QR")
        await code.evaluate("image => image.decode()")
        [address] = parse_qs(urlsplit(await code.get_attribute("src")).query)["text"]
        assert address.startswith(f"{root}/#/hotel/{shed}")

        async with page.expect_response(re.compile("/bees/api/(images|snips)/")) as picture:
            await tab.open(f"hotel/{shed}")
        assert (await picture.value).ok
        for view in (f"hotel/{shed}", "today", "admin/storage", "admin/export"):
            await tab.open(view)
            assert await page.evaluate(STRAYS, root) == [], view
        async with page.expect_download() as download:
            await page.get_by_role("link", name="CSV: Erkennungen").click()
        assert photo["filename"] in (await (await download.value).path()).read_text()

        await page.goto(f"{root}/web/app_slip_box.html")
        await expect(page).to_have_url(f"{root}/#/notebook/notes")
        await tab.settle()
        await page.goto("about:blank")
        assert (await page.request.post(f"{root}/api/admin/logout")).ok
        assert await page.context.cookies() == []


async def test_the_stations_own_links_follow_the_prefix(hive):
    proxied = hive.client({"X-Forwarded-Prefix": "/school/bees/"})
    for path in ("/", "/api/docs"):
        links = re.findall(r'(?:href|src)="(/[^"]*)"', (await proxied.get(path)).text)
        assert links and all(link.startswith("/school/bees/") for link in links)
    moved = await proxied.get("/web/js/api.js", allow_redirects=False)
    assert moved.headers["Location"].startswith("/school/bees/assets/")
    assert (await proxied.json("/openapi.json"))["servers"] == [{"url": "/school/bees"}]


async def test_the_cookie_of_a_station_at_the_root_hides_no_login(hive):
    login = await hive.guest.post("/api/admin/login", json={"password": ADMIN_KEY})
    own = login.headers["Set-Cookie"].partition(";")[0]
    both = {"Cookie": f"{own}; {own.partition('=')[0]}=hhc_of-another-station"}
    assert (await hive.client().json("/api/me", headers=both))["isAdmin"]


@pytest.mark.parametrize("prefix", ["bees", "//other.example", "/..", '/"><b>', "/a;Domain=b", "/"])
async def test_a_prefix_that_is_no_plain_path_is_ignored(hive, prefix):
    page = await hive.guest.get("/", headers={"X-Forwarded-Prefix": prefix})
    assert 'src="/assets/' in page.text


def test_no_script_takes_the_station_for_the_root_of_its_host():
    unrooted = re.compile(
        r"""<(a|img|image)\s[^>]*?(src|href)=("?\$\{(url)?[`"]|")/[a-z]"""
        r"""|(fetch|EventSource|open)\((url)?[`"]/|location\.origin"""
    )
    scripts = (path for path in ASSETS.rglob("*.js") if "vendor" not in path.parts)
    assert [path.name for path in scripts if unrooted.search(path.read_text())] == []
