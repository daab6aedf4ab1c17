import asyncio

import pytest

from hivehive.accounts import logins
from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable
from hivehive.core.tasks import MAX_WAITING, Worker
from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user, client_with_role, log_in


async def register(client, expect=201, **fields):
    body = {"username": "mira", "password": PASSWORD} | fields
    return (await client.post("/api/v1/auth/register", json=body, expect=expect)).json


async def test_by_default_only_admins_add_users(hive):
    await register(hive.guest, 403)
    await register(await client_with_role(hive, Role.REVIEWER), 403)
    admin = await client_with_role(hive, Role.ADMIN)
    await register(admin, 403, role=5)
    user = await register(admin, role=2, display_name="Mira")
    assert (user["role"], user["status"], user["display_name"]) == (2, 1, "Mira")
    assert "password" not in str(user)
    browser = hive.client()
    await browser.post("/api/admin/login", json={"username": "mira", "password": PASSWORD})
    me = await browser.json("/api/me")
    assert (me["user"]["id"], me["isAdmin"], me["canWriteNotebook"]) == (user["id"], False, True)


async def test_free_registration_gives_the_default_role_whatever_is_asked(start_station):
    hive = await start_station(accounts={"registration_mode": "Free"})
    user = await register(hive.guest, role=5, status=3)
    assert (user["role"], user["status"]) == (1, 1)
    await log_in(hive.guest, "mira")
    for _ in range(logins.MAX_REGISTRATIONS_PER_HOUR - 1):
        await register(hive.guest, 400, username="x")
    await register(hive.guest, 429, username="jonas")


async def test_a_registration_can_wait_for_approval(start_station):
    hive = await start_station(accounts={"registration_mode": "RequiresAdminApproval"})
    assert (await register(hive.guest))["status"] == 0
    assert "approval" in (await log_in(hive.guest, "mira", expect=403))["details"]
    await log_in(hive.guest, "mira", "a wrong password", 401)


async def test_what_a_registration_must_be(hive):
    await register(hive.admin, email="mira@example.org")
    assert await register(hive.admin, 409, username="MIRA") == {"error": "Username already exists"}
    await register(hive.admin, 409, username="jonas", email="Mira@example.org")
    for wrong in (
        {"username": "jo"},
        {"username": "1jonas"},
        {"username": "jonas\n"},
        {"username": "j" * 65},
        {"username": "jonasjonas", "password": "JonasJonas"},
        {"username": "jonas", "password": "short"},
        {"username": "jonas", "email": "jonas"},
        {"username": None},
    ):
        assert (await register(hive.admin, 400, **wrong))["error"] == "Validation failed"
    same = await asyncio.gather(*(register(hive.admin, None, username="Jörg") for _ in range(4)))
    assert sum("id" in reply for reply in same) == 1


async def test_guesses_sent_together_are_limited_too(hive, clock):
    await add_user(hive, "mira")
    await add_user(hive, "jonas")
    guesses = [log_in(hive.guest, "mira", f"guess {n}", None) for n in range(20)]
    errors = [reply["error"] for reply in await asyncio.gather(*guesses)]
    assert (errors.count("Invalid credentials"), errors.count("Too many requests")) == (10, 10)
    await log_in(hive.guest, "jonas")
    await log_in(hive.guest, "mira", expect=429)
    clock.advance(minutes=15)
    await log_in(hive.guest, "mira")


async def test_a_new_password_ends_a_lockout(hive):
    user = await add_user(hive, "mira")
    for _ in range(logins.MAX_FAILURES):
        await log_in(hive.guest, "mira", "was it this one", 401)
    await log_in(hive.guest, "mira", expect=429)
    path = f"/api/v1/super_admin/users/{user['id']}"
    await hive.admin.put(path, json={"password": "a new beginning"}, expect=200)
    await log_in(hive.guest, "mira", "a new beginning")


@pytest.mark.parametrize("mode", ["AdminAddsUsers", "Free"])
async def test_an_expired_token_is_not_taken_for_a_visitors(start_station, clock, mode):
    hive = await start_station(accounts={"registration_mode": mode})
    admin = await client_with_role(hive, Role.ADMIN)
    clock.advance(minutes=15)
    await register(admin, 401, role=2)


async def test_an_address_cannot_try_one_password_on_every_account(hive):
    for number in range(logins.MAX_SHARED_FAILURES):
        await log_in(hive.guest, f"user{number}", expect=401)
    await log_in(hive.guest, "another", expect=429)


async def test_strangers_lock_an_account_for_strangers_only(start_station):
    hive = await start_station(access={"proxies": ["127.0.0.1"]})
    await add_user(hive, "mira")
    *strangers, last = [hive.client({"X-Forwarded-For": f"203.0.113.{n}"}) for n in range(6)]
    for stranger in strangers * logins.MAX_FAILURES:
        await log_in(stranger, "mira", "a guess", 401)
    await log_in(last, "mira", expect=429)
    await log_in(hive.guest, "mira")


async def test_a_hash_is_salted_and_keeps_working_when_the_cost_changes(monkeypatch):
    hasher = logins.Passwords(Worker("hashes", Counters()))
    cheap = await hasher.hash("Gru\u0308nspecht")
    assert cheap != await hasher.hash("Gru\u0308nspecht")
    monkeypatch.undo()
    assert (await hasher.hash("x")).startswith("scrypt$32768$8$3$")
    assert await hasher.matches("Grünspecht", cheap)
    assert not await hasher.matches("Grunspecht", cheap)


async def test_only_so_many_hashes_wait():
    hasher = logins.Passwords(Worker("hashes", Counters()))
    waiting = [asyncio.create_task(hasher.hash("x")) for _ in range(MAX_WAITING)]
    await asyncio.sleep(0)
    with pytest.raises(Unavailable):
        await hasher.hash("x")
    assert len(set(await asyncio.gather(*waiting))) == MAX_WAITING
