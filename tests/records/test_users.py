import io

import pytest

from hivehive.web.access import Role
from tests.support.accounts import (
    PASSWORD,
    add_user,
    bearer,
    client_with_role,
    log_in,
)
from tests.support.notebook import add_note, items, update
from tests.support.upkeep import announce, command

USERS = "super_admin/users"


async def test_a_role_change_and_a_ban_take_effect_at_once(hive):
    mira = await add_user(hive, "mira")
    tokens, browser = await log_in(hive.guest, "mira"), hive.client()
    await browser.post("/api/admin/login", json={"username": "mira", "password": PASSWORD})
    clients = (browser, hive.client(bearer(tokens["access_token"])))
    for change, status in (({}, 403), ({"role": 2}, 201), ({"status": 3}, 401)):
        await update(hive.admin, USERS, mira["id"], **change)
        for client in clients:
            await add_note(client, expect=status)
    assert "banned" in (await log_in(hive.guest, "mira", expect=403))["details"]
    await update(hive.admin, USERS, mira["id"], status=1)
    await add_note(browser, expect=401)
    body = {"refresh_token": tokens["refresh_token"]}
    await hive.guest.post("/api/v1/auth/refresh_token", json=body, expect=401)
    await log_in(hive.guest, "mira")


async def test_an_admin_approves_a_registration(start_station):
    hive = await start_station(accounts={"registration_mode": "RequiresAdminApproval"})
    await hive.guest.post("/api/v1/auth/register", json={"username": "mira", "password": PASSWORD})
    [waiting] = await items(hive.admin, USERS, **{"filter[status]": 0})
    await update(await client_with_role(hive, Role.ADMIN), "user", waiting["id"], status=1)
    await log_in(hive.guest, "mira")
    entries = await items(hive.admin, "history", **{"filter[record_id]": waiting["id"]})
    assert [(e["operation"], e["reason"]) for e in entries] == [(1, "register"), (3, None)]
    assert "scrypt" not in str([entries, waiting])


async def test_who_may_change_whom(hive):
    roles = (Role.EDITOR, Role.ADMIN, Role.SUPER_ADMIN)
    editor, admin, chief = [await client_with_role(hive, role) for role in roles]
    assert [user["id"] for user in await items(editor, "user")] == [editor.user_id]
    for client, user_id, change, status in (
        (editor, editor.user_id, {"display_name": "Mira", "email": "m@example.org"}, 200),
        (editor, editor.user_id, {"role": 3}, 403),
        (editor, editor.user_id, {"status": 2}, 403),
        (editor, editor.user_id, {"username": "teacher"}, 403),
        (editor, admin.user_id, {"display_name": "x"}, 403),
        (admin, admin.user_id, {"role": 2}, 403),
        (admin, admin.user_id, {"email": "M@example.org"}, 409),
        (admin, editor.user_id, {"role": 5}, 403),
        (admin, editor.user_id, {"role": 100}, 400),
        (admin, editor.user_id, {"role": 3, "username": "mira"}, 200),
        (admin, chief.user_id, {"role": 1}, 403),
        (chief, chief.user_id, {"status": 2}, 403),
        (chief, 1, {"role": 4}, 403),
        (chief, 1, {"status": 3}, 403),
        (chief, 1, {"username": "other"}, 403),
    ):
        await update(client, "user", user_id, status, **change)
    await update(chief, USERS, 1, 403, status=2)
    await update(chief, USERS, 99, 404, status=2)
    await chief.delete("/api/v1/user/1", expect=403)
    await admin.post("/api/v1/user", json={"username": "jonas"}, expect=405)


async def test_a_deleted_user_loses_their_profile_and_logins(hive):
    editor = await client_with_role(hive, Role.EDITOR)
    await update(editor, "user", editor.user_id, email="m@example.org")
    await editor.delete(f"/api/v1/user/{editor.user_id}", expect=403)
    await hive.admin.delete(f"/api/v1/user/{editor.user_id}", expect=200)
    user = await hive.admin.json(f"/api/v1/user/{editor.user_id}")
    assert (user["status"], user["email"]) == (5, None)
    await editor.get("/api/v1/note", expect=401)


@pytest.mark.parametrize("way", ["delete", "status", "an older release"])
async def test_a_deleted_user_leaves_their_notes_but_no_name(hive, way):
    user, other = [await client_with_role(hive, role) for role in (Role.ADMIN, Role.EDITOR)]
    for client in (user, user, other):
        await client.post("/api/v1/note", json={"title": "Mud", "map_id": 1}, expect=201)
    await update(other, "note", 1, title="Loam")
    await other.delete("/api/v1/note/2", expect=200)
    profile = {"email": "mira@example.org", "display_name": "Mira M.", "profile_text": "Mira's"}
    await update(hive.admin, "user", user.user_id, username="mira", **profile)
    await user.patch("/api/settings", json={"station": {"name": "Orchard"}}, expect=200)
    if way == "delete":
        await hive.admin.delete(f"/api/v1/user/{user.user_id}", expect=200)
    elif way == "status":
        await update(hive.admin, "user", user.user_id, status=5)
    else:
        await hive.store.run("UPDATE users SET status = 5 WHERE id = ?", user.user_id)
        await hive.restart()

    paths = ("/api/v1/user", "/api/v1/note", "/api/v1/history?page_size=100", "/api/support")
    for path in paths:
        text = (await hive.admin.get(path, expect=200)).text
        assert "mira" not in text.lower() and user.username not in text, path
    notes = (await hive.admin.json("/api/v1/note"))["items"]
    assert [note["author"] for note in notes] == [f"deleted{user.user_id}", other.username]
    await add_user(hive, "mira")
    await update(hive.admin, "user", other.user_id, 400, username="Deleted99")


async def test_the_command_resets_a_password_with_or_without_the_server(hive, monkeypatch):
    async def reset(*arguments, password):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"{password}\r\n".encode())))
        return await command("password", "--data-dir", hive.folder.root, *arguments)

    await add_user(hive, "mira")
    old = hive.client(bearer((await log_in(hive.guest, "mira"))["access_token"]))
    announce(hive, monkeypatch)
    assert "8 to 256" in (await reset("mira", password="short")).err
    assert (await reset("Mira", password="while it runs")).status == 0
    await old.get("/api/v1/note", expect=401)
    await log_in(hive.guest, "mira", "while it runs")
    assert "no user" in (await reset("nobody", password=PASSWORD)).err
    await hive.halt()
    assert (await reset(password="while it rests")).status == 0
    await hive.start()
    await log_in(hive.guest, "admin", "while it rests")
