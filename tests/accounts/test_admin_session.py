from hivehive.accounts.keys import AdminKey
from tests.support.station import ADMIN_KEY


async def log_in(client, password=ADMIN_KEY, expect=200):
    return await client.post("/api/admin/login", json={"password": password}, expect=expect)


async def is_admin(client):
    return (await client.json("/api/admin/session"))["authenticated"]


async def test_a_session_outlives_a_restart_but_not_twelve_hours(hive, clock):
    cookie = (await log_in(hive.guest)).headers["Set-Cookie"]
    assert cookie.startswith("hf_admin_session=")
    assert all(part in cookie for part in ("HttpOnly", "SameSite=Lax", "Path=/", "Max-Age=43200"))
    await hive.restart()
    assert await is_admin(hive.guest)
    clock.advance(hours=12)
    assert not await is_admin(hive.guest)


async def test_logout_ends_a_copied_cookie_too(hive):
    cookie = (await log_in(hive.guest)).headers["Set-Cookie"].partition(";")[0]
    copy = hive.client({"Cookie": cookie})
    assert await is_admin(copy)
    assert (await hive.guest.post("/api/admin/logout")).json == {"authenticated": False}
    assert not await is_admin(copy)


async def test_a_new_key_ends_sessions_at_once(start_station):
    hive = await start_station(admin={"key": ""})
    first = hive.app.accounts.new_admin_key
    assert (hive.folder.keys / "admin-key").stat().st_mode & 0o777 == 0o600
    await log_in(hive.guest, first)
    second = AdminKey(hive.folder, "").replace()
    assert not await is_admin(hive.guest)
    await log_in(hive.guest, first, expect=401)
    await log_in(hive.guest, second)


async def test_ten_wrong_passwords_lock_an_address_for_a_while(hive, clock):
    for _ in range(10):
        assert (await log_in(hive.guest, "wrong", 401)).json == {"authenticated": False}
    assert set((await log_in(hive.guest, expect=429)).json) == {"authenticated", "error"}
    clock.advance(minutes=15)
    await log_in(hive.guest)


async def test_guessing_the_header_is_limited_but_a_stale_key_is_not(hive):
    for _ in range(20):
        await hive.guest.get("/logs", headers={"X-Admin-Key": "stale"}, expect=401)
    await hive.admin.get("/logs", expect=200)
    for guess in range(9):
        await hive.guest.get("/logs", headers={"X-Admin-Key": f"guess {guess}"}, expect=401)
    await hive.admin.get("/logs", expect=429)


async def test_a_login_over_http_works_beside_one_over_https(start_station):
    hive = await start_station(access={"proxies": ["127.0.0.1"]})
    https = {"X-Forwarded-For": "192.168.1.9", "X-Forwarded-Proto": "https"}
    [secure] = (await log_in(hive.client(https))).headers.getall("Set-Cookie")
    assert secure.startswith("hf_admin_session=") and "Secure" in secure
    # A browser that holds this one ignores any cookie of its name that comes over HTTP.
    offered = (await log_in(hive.client())).headers.getall("Set-Cookie")
    [plain] = [cookie for cookie in offered if not cookie.startswith("hf_admin_session=")]
    assert "HttpOnly" in plain and "SameSite=Lax" in plain and "Secure" not in plain
    cookies = [cookie.partition(";")[0] for cookie in (secure, plain)]
    clients = [hive.client({"Cookie": cookie}) for cookie in cookies]
    assert [await is_admin(client) for client in clients] == [True, True]
    await hive.client(https | {"Cookie": "; ".join(cookies)}).post("/api/admin/logout", expect=200)
    assert [await is_admin(client) for client in clients] == [False, False]
