import asyncio
from datetime import timedelta

from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user, bearer, client_with_role, log_in
from tests.support.station import ADMIN_KEY

AUTH = "/api/v1/auth"


async def who(hive, tokens):
    user = (await hive.guest.json("/api/me", headers=bearer(tokens["access_token"])))["user"]
    return user and user["username"]


async def refresh(hive, tokens, expect=200):
    body = {"refresh_token": tokens["refresh_token"]}
    return (await hive.guest.post(f"{AUTH}/refresh_token", json=body, expect=expect)).json


async def test_the_admin_key_is_the_first_password_of_admin(hive):
    tokens = await log_in(hive.guest, "admin", ADMIN_KEY)
    assert tokens["user"] == {"id": 1, "username": "admin", "role": 5}
    assert (tokens["expires_in"], tokens["token_type"]) == (900, "Bearer")
    await hive.guest.get("/logs", headers=bearer(tokens["access_token"]), expect=200)
    assert await log_in(hive.guest, "admin", "wrong", 401) == {"error": "Invalid credentials"}
    assert await log_in(hive.guest, "nobody", ADMIN_KEY, 401) == {"error": "Invalid credentials"}


async def test_only_an_admins_token_or_cookie_opens_admin_routes(hive):
    for role, status in ((Role.REVIEWER, 403), (Role.ADMIN, 200)):
        for cookie in (False, True):
            client = await client_with_role(hive, role, cookie=cookie)
            await client.get("/logs", expect=status)
            assert await client.json("/api/admin/session") == {"authenticated": status == 200}


async def test_an_access_token_outlives_a_restart_but_not_its_minutes(hive, clock):
    tokens = await log_in(hive.guest, "admin", ADMIN_KEY)
    await hive.restart()
    clock.advance(minutes=14)
    assert await who(hive, tokens) == "admin"
    clock.advance(minutes=1)
    await hive.guest.post("/api/admin/login", json={"password": ADMIN_KEY}, expect=200)
    assert await who(hive, tokens) is None
    assert await who(hive, await refresh(hive, tokens)) == "admin"


async def test_a_clock_set_back_does_not_lengthen_a_token(hive, clock):
    tokens = await log_in(hive.guest, "admin", ADMIN_KEY)
    clock.jump_to(clock.now() - timedelta(days=365))
    assert await who(hive, tokens) is None


async def test_tokens_are_neither_stored_nor_interchangeable(hive):
    tokens = await log_in(hive.guest, "admin", ADMIN_KEY)
    stored = str([await hive.store.rows(f"FROM {t}") for t in ("sessions", "refresh_tokens")])
    assert tokens["access_token"][4:24] not in stored
    assert tokens["refresh_token"][4:24] not in stored
    assert await who(hive, {"access_token": tokens["refresh_token"]}) is None
    await refresh(hive, {"refresh_token": tokens["access_token"]}, 401)
    as_cookie = {"Cookie": f"hf_admin_session={tokens['access_token']}"}
    await hive.guest.get("/logs", headers=as_cookie, expect=401)


async def test_stale_tokens_are_no_guesses_at_the_admin_key(hive):
    for number in range(12):
        await hive.guest.get("/logs", headers=bearer(f"hha_stale{number}"), expect=401)
    await hive.admin.get("/logs", expect=200)


async def test_a_reused_refresh_token_ends_its_family_and_no_other(hive):
    first, other = [await log_in(hive.guest, "admin", ADMIN_KEY) for _ in range(2)]
    third = await refresh(hive, await refresh(hive, first))
    assert set(third) == {"access_token", "refresh_token", "expires_in"}
    assert await who(hive, first) == "admin"
    assert await refresh(hive, first, 401) == {"error": "Invalid credentials"}
    await hive.restart()
    await refresh(hive, third, 401)
    assert await who(hive, third) is None
    assert await who(hive, await refresh(hive, other)) == "admin"


async def test_of_two_refreshes_at_once_only_one_succeeds(hive):
    tokens = await log_in(hive.guest, "admin", ADMIN_KEY)
    replies = await asyncio.gather(*(refresh(hive, tokens, None) for _ in range(4)))
    assert sum("access_token" in reply for reply in replies) == 1


async def test_a_refresh_renews_the_lifetime_only_near_its_end(hive, clock):
    early, late = [await log_in(hive.guest, "admin", ADMIN_KEY) for _ in range(2)]
    clock.advance(days=22)
    early = await refresh(hive, early)
    clock.advance(days=2)
    late = await refresh(hive, late)
    clock.advance(days=6)
    await refresh(hive, early, 401)
    clock.advance(days=23)
    await refresh(hive, late)


async def test_logout_ends_the_refresh_token_but_not_the_access_token(hive):
    await add_user(hive, "mira")
    named, implied = [await log_in(hive.guest, "mira") for _ in range(2)]
    foreign = await log_in(hive.guest, "admin", ADMIN_KEY)
    mira = hive.client(bearer(implied["access_token"]))
    for token, status in ((foreign, 401), (named, 200), (named, 401)):
        body = {"refresh_token": token["refresh_token"]}
        await mira.post(f"{AUTH}/logout", json=body, expect=status)
    await mira.post(f"{AUTH}/logout", expect=200)
    for tokens in (named, implied):
        await refresh(hive, tokens, 401)
        assert await who(hive, tokens) == "mira"
    await refresh(hive, foreign)


async def test_a_new_password_ends_every_other_login(hive):
    await add_user(hive, "mira")
    here, elsewhere = [await log_in(hive.guest, "mira") for _ in range(2)]
    browser, mira = hive.client(), hive.client(bearer(here["access_token"]))
    await browser.post("/api/admin/login", json={"username": "mira", "password": PASSWORD})
    for old, new, status in (
        ("wrong", "leafcutters", 401),
        (PASSWORD, PASSWORD, 400),
        (PASSWORD, "short", 400),
        (PASSWORD, "leafcutters", 200),
    ):
        assert (await browser.json("/api/me"))["user"]["username"] == "mira"
        body = {"old_password": old, "new_password": new}
        await mira.post(f"{AUTH}/change_password", json=body, expect=status)
    assert (await who(hive, here), await who(hive, elsewhere)) == ("mira", None)
    assert (await browser.json("/api/me"))["user"] is None
    await refresh(hive, here, 401)
    await log_in(hive.guest, "mira", expect=401)
    await log_in(hive.guest, "MIRA", "leafcutters")


async def test_the_key_still_opens_the_dashboard_once_admin_has_a_password(hive):
    body = {"old_password": ADMIN_KEY, "new_password": PASSWORD}
    await hive.admin.post(f"{AUTH}/change_password", json=body, expect=200)
    await log_in(hive.guest, "admin", ADMIN_KEY, 401)
    await log_in(hive.guest, "admin")
    for password in (ADMIN_KEY, PASSWORD):
        await hive.client().post("/api/admin/login", json={"password": password}, expect=200)
