import re

import pytest

from hivehive.web.access import Access
from tests.support.station import ADMIN_KEY, FROM_OUTSIDE

OPEN_TO_ALL = (Access.OPEN, Access.PUBLIC, Access.PHOTO)


def example(route):
    return re.sub(r"\{[^}]+\}", "1", route.path)


async def statuses(client, routes):
    found = {}
    for route in routes:
        async with client.open(route.method, example(route), allow_redirects=False) as response:
            found[route.method, route.path] = response.status
    return found


async def test_a_stranger_gets_only_into_what_is_declared_open(hive):
    closed = [route for route in hive.app.routes() if route.access not in OPEN_TO_ALL]
    found = await statuses(hive.client(FROM_OUTSIDE), closed)
    assert len(found) > 5
    assert {route: status for route, status in found.items() if status != 401} == {}


async def test_require_login_closes_the_public_reads(start_station):
    hive = await start_station(access={"require_login": True})
    reads = [route for route in hive.app.routes() if route.access in (Access.PUBLIC, Access.PHOTO)]
    assert set((await statuses(hive.guest, reads)).values()) == {401}
    assert 401 not in (await statuses(hive.admin, reads)).values()
    await hive.guest.get("/health", expect=200)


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
