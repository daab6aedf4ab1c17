import pytest

from hivehive.web.access import Role
from tests.support.accounts import bearer, client_with_role
from tests.support.notebook import add_note, create

ROLES = (Role.READER, Role.EDITOR, Role.REVIEWER, Role.ADMIN, Role.SUPER_ADMIN)
# A visitor, then each of ROLES: - nothing, R reading, W everything.
RIGHTS = {
    "MaintenanceMode": "------",
    "AdminsReadOnly": "----RR",
    "AdminsReadWrite": "----WW",
    "AuthenticatedReadOnly": "-RRRWW",
    "AuthenticatedReadWrite": "-RWWWW",
    "AuthenticatedFullAccess": "-WWWWW",
    "PublicReadOnlyAuthenticatedReadOnly": "RRRRWW",
    "PublicReadOnlyAuthenticatedReadWrite": "RRWWWW",
    "PublicFullAccess": "WWWWWW",
}


@pytest.mark.parametrize("mode", RIGHTS)
async def test_every_role_in_every_mode(start_station, mode):
    hive = await start_station(accounts={"access_mode": mode})
    clients = [hive.guest, *[await client_with_role(hive, role) for role in ROLES]]
    for role, client, right in zip((Role.GUEST, *ROLES), clients, RIGHTS[mode], strict=True):
        refusal = 403 if role else 401
        reads, writes = right != "-", right == "W"
        made = await create(client, "map", 201 if writes else refusal, name=role.name)
        place = f"/api/v1/map/{made.get('id', 1)}"
        for method, path, is_allowed in (
            ("GET", "/api/v1/map", reads),
            ("GET", place, reads),
            ("POST", "/api/v1/note/action/export_all", reads),
            ("PUT", place, writes),
            ("DELETE", place, writes),
            ("GET", "/api/v1/super_admin/users", role is Role.SUPER_ADMIN),
            ("GET", "/api/v1/super_admin/jobs", role is Role.SUPER_ADMIN),
        ):
            await client.request(method, path, expect=200 if is_allowed else refusal)
        await add_note(client, expect=201 if writes and role >= Role.EDITOR else refusal)
        await client.post("/api/markdown", json={"texts": []}, expect=200 if reads else refusal)
        permitted = {
            m["name"]: m["permitted"] for m in await client.json("/api/v1/model_definition")
        }
        assert len(permitted.get("map", ())) == {"-": 0, "R": 2, "W": 5}[right]
        me = await client.json("/api/me")
        assert (me["canReadNotebook"], me["canWriteNotebook"]) == (reads, writes)
    assert (await hive.guest.json("/info"))["access_mode"] == mode


async def test_a_visitor_is_refused_before_anything_is_decoded(hive):
    for method, path in (("PUT", "/api/v1/note/x"), ("GET", "/api/v1/note?page=x")):
        reply = await hive.guest.request(method, path, data=b"{", expect=401)
        assert reply.json == {"error": "Invalid credentials"}
    reader = await client_with_role(hive, Role.READER)
    reply = await reader.post("/api/v1/note", data=b"{", expect=403)
    assert reply.json == {"error": "Forbidden", "details": "Insufficient role"}


async def test_a_public_mode_still_keeps_what_is_private(start_station):
    hive = await start_station(accounts={"access_mode": "PublicFullAccess"})
    await create(hive.guest, "map", name="Anyone's")
    for model in ("user", "history"):
        assert (await hive.guest.json(f"/api/v1/{model}"))["items"] == []
        await hive.guest.get(f"/api/v1/{model}/1", expect=403)
    await hive.guest.put("/api/v1/user/1", json={"email": "a@example.org"}, expect=403)
    await create(hive.guest, "r_session", 401)
    await hive.guest.get("/api/v1/map", headers=bearer("hha_expired"), expect=401)
    await hive.restart(access={"require_login": True})
    await hive.guest.get("/api/v1/map", expect=401)
