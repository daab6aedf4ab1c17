import re
from pathlib import Path

import pytest

from hivehive.web.access import Access, Role
from tests.support.accounts import client_with_role
from tests.support.station import ADMIN_KEY, FROM_OUTSIDE, REPOSITORY

OPEN_TO_ALL = (Access.OPEN, Access.SIGN_UP, Access.PUBLIC, Access.by_mode(Role.GUEST))
FIREFOX = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"


def example(route):
    return re.sub(r"\{[^}]+\}", "1", route.path)


async def statuses(client, routes):
    found = {}
    for route in routes:
        async with client.open(route.method, example(route), allow_redirects=False) as response:
            found[route.method, route.path] = response.status
    return found


async def test_every_route_has_the_rule_that_is_pinned(hive):
    pinned = set()
    for section in Path(__file__).with_name("access_rules.txt").read_text().split("\n\n")[1:]:
        who, *routes = section.strip().splitlines()
        pinned |= {(route.strip(), who) for route in routes}
    routes = [route for route in hive.app.routes() if route.access is not Access.ADMIN]
    assert {(f"{route.method} {route.path}", route.access.who) for route in routes} == pinned


@pytest.mark.parametrize("role", [Role.READER, Role.REVIEWER, Role.ADMIN])
async def test_a_role_gets_into_nothing_above_it(hive, role):
    above = [route for route in hive.app.routes() if route.access.role > role]
    assert set((await statuses(await client_with_role(hive, role), above)).values()) == {403}


async def test_a_stranger_gets_only_into_what_is_declared_open(hive):
    closed = [route for route in hive.app.routes() if route.access not in OPEN_TO_ALL]
    found = await statuses(hive.client(FROM_OUTSIDE), closed)
    assert len(found) > 5
    assert {route: status for route, status in found.items() if status != 401} == {}


async def test_require_login_closes_the_public_reads(start_station):
    hive = await start_station(access={"require_login": True})
    for_people = (Access.PUBLIC, Access.TRUSTED_USER)
    reads = [route for route in hive.app.routes() if route.access in for_people]
    assert set((await statuses(hive.guest, reads)).values()) == {401}
    assert 401 not in (await statuses(hive.admin, reads)).values()
    await hive.guest.get("/health", expect=200)
    await hive.guest.get("/api/sync/time", expect=200)  # Its clients cannot log in.
    reader = await client_with_role(hive, Role.READER)
    for path in ("/api/recordings", "/api/light-meter"):
        await hive.guest.get(path, expect=401)
        await reader.get(path, expect=200)
        await reader.get(path, headers=FROM_OUTSIDE, expect=401)


async def test_a_page_under_a_foreign_name_is_not_trusted_but_a_script_is(start_station):
    hive = await start_station(access={"host_names": ["bees.example.org"]})
    browsers = [
        {"User-Agent": FIREFOX},
        {"User-Agent": "curl/8.0", "Accept-Language": "*"},  # All that a page can disguise.
        {"Sec-Fetch-Site": "same-origin", "Sec-Fetch-Mode": "cors"},
        {"Referer": "http://other.example/"},
        {"Origin": "http://other.example"},
    ]
    scripts = [
        {"User-Agent": "ESP32HTTPClient"},
        {"User-Agent": "node", "Accept-Language": "*", "Sec-Fetch-Mode": "cors"},
        {"User-Agent": "Mozilla/5.0 (Windows NT 10.0) WindowsPowerShell/5.1"},
    ]
    for sent in browsers + scripts:
        for host in ("other.example", "bees.example.org:80", "pi.local.", "10.0.0.2", "[::1]:80"):
            headers, is_trusted = sent | {"Host": host}, sent in scripts or host != "other.example"
            for path in ("/api/recordings", "/api/sync/time"):
                await hive.guest.get(path, headers=headers, expect=200 if is_trusted else 403)
            assert (await hive.guest.json("/api/station", headers=headers))["trusted"] == is_trusted
    page = {"Host": "other.example", "User-Agent": FIREFOX}
    await hive.admin.get("/api/recordings", headers=page, expect=200)


async def test_no_route_answers_an_empty_request_with_500(hive):
    found = await statuses(hive.admin, hive.app.routes())
    assert [route for route, status in found.items() if status == 500] == []


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 201),
        ({"Sec-Fetch-Site": "same-origin"}, 201),
        ({"Origin": "http://pi.local:8000", "Host": "pi.local:8000"}, 201),
        ({"Origin": "https://friend.example", "Sec-Fetch-Site": "cross-site"}, 201),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1", "Sec-Fetch-Site": "same-site"}, 403),
    ],
)
async def test_another_site_cannot_use_the_cookie(start_station, headers, status):
    hive = await start_station(access={"cors_origins": ["https://friend.example", "*"]})
    await hive.guest.post("/api/admin/login", json={"password": ADMIN_KEY}, expect=200)
    cookie = "; ".join(f"{c.key}={c.value}" for c in hive.guest.session.cookie_jar)
    headers = headers | {"Cookie": cookie}
    await hive.client().post("/api/sites", json={"name": "x"}, headers=headers, expect=status)


async def test_an_admin_cannot_take_the_admin_key_from_a_backup(hive):
    await hive.run_job("backup")
    admin, owner = [await client_with_role(hive, role) for role in (Role.ADMIN, Role.SUPER_ADMIN)]
    [kept] = (await admin.json("/api/backups"))["backups"]
    for path in ("/api/backup", f"/api/backups/{kept['name']}"):
        await admin.get(path, expect=403)
        await owner.get(path, expect=200)


async def test_the_nginx_example_lets_the_largest_body_through(hive):
    example = (REPOSITORY / "docs/reverse-proxy.md").read_text()
    megabytes = int(re.search(r"client_max_body_size (\d+)m", example)[1])
    # A backup has no limit but the disk, so the manual sends it past the proxy.
    bounded = [route for route in hive.app.routes() if route.path != "/api/restores"]
    assert megabytes * 2**20 >= max(route.max_body for route in bounded)
