"""A restore brings data back, but no access that was taken away."""

import pytest

from hivehive.core.errors import HiveError
from hivehive.web.access import Role
from tests.support.accounts import PASSWORD, add_user, bearer, client_with_role, log_in
from tests.support.hotels import add_hotel, make_link
from tests.support.sensors import reading
from tests.support.upkeep import back_up, command, damage_database, files_of


async def save(hive, path):
    path.write_bytes((await hive.admin.get("/api/backup", expect=200)).body)
    return path


async def restore(hive, saved, *flags):
    result = await command("restore", saved, "--data-dir", hive.folder.root, "--replace", *flags)
    assert result.status == 0, result.err
    await hive.start()


async def new_key(hive):
    return (await hive.admin.post("/api-keys", json={})).json


async def is_taken(hive, key):
    sensor = hive.client({"X-API-Key": key["api_key"]})
    return (await sensor.post("/data", json={"readings": [reading("a")]})).status == 200


async def is_valid(hive, link):
    return (await hive.guest.get("/api/photo-link", params={"token": link["token"]})).status == 200


@pytest.mark.parametrize("way", ["whole", "database", "damaged"])
async def test_what_was_revoked_stays_revoked(hive, tmp_path, way):
    hotel = await add_hotel(hive.admin, "School")
    link, revoked_link = [await make_link(hive, hotel) for _ in range(2)]
    key, revoked_key = await new_key(hive), await new_key(hive)
    mira, jonas = [await add_user(hive, name, Role.ADMIN) for name in ("mira", "jonas")]
    tokens = await log_in(hive.guest, "mira")
    note = {"title": "Mud", "map_id": 1}
    await hive.client(bearer(tokens["access_token"])).post("/api/v1/note", json=note, expect=201)
    saved = await save(hive, tmp_path / "saved.tar")

    await hive.admin.delete(f"/api/hotels/{hotel}/links/{revoked_link['id']}", expect=200)
    await hive.admin.delete(f"/api-keys/{revoked_key['key_id']}", expect=200)
    await hive.admin.delete(f"/api/v1/user/{mira['id']}", expect=200)
    change = {"password": "a new secret", "role": 1}
    await hive.admin.put(f"/api/v1/super_admin/users/{jonas['id']}", json=change, expect=200)
    newer_key = await new_key(hive)
    await hive.halt()
    if way == "damaged":
        damage_database(hive.folder.database)
        with pytest.raises(HiveError, match="It is kept in"):
            await hive.start()
    await restore(hive, saved, *(() if way == "whole" else ("--database-only",)))

    assert [await is_valid(hive, one) for one in (link, revoked_link)] == [True, False]
    assert [await is_taken(hive, k) for k in (key, revoked_key, newer_key)] == [True, False, True]
    await hive.client(bearer(tokens["access_token"])).get("/api/v1/note", expect=401)
    refresh = {"refresh_token": tokens["refresh_token"]}
    await hive.guest.post("/api/v1/auth/refresh_token", json=refresh, expect=401)
    for name in ("mira", "jonas"):
        await log_in(hive.guest, name, expect=401)
    assert (await log_in(hive.guest, "jonas", "a new secret"))["user"]["role"] == 1
    assert (await hive.admin.json("/api/v1/note/1"))["author"] == f"deleted{mira['id']}"
    await hive.halt()
    assert not any(b"mira" in content for content in files_of(hive.folder.keys).values())


async def test_the_admin_key_and_the_privacy_of_today_stay(start_station, tmp_path):
    hive = await start_station(admin={"key": ""})
    old = hive.app.accounts.admin_key.value
    owner = hive.client({"X-Admin-Key": old})
    await owner.patch("/api/settings", json={"station": {"name": "Then"}}, expect=200)
    (saved := tmp_path / "saved.tar").write_bytes((await owner.get("/api/backup")).body)
    changes = {"station": {"name": "Now"}, "access": {"require_login": True}}
    await owner.patch("/api/settings", json=changes, expect=200)
    new = hive.app.accounts.admin_key.replace()
    await hive.halt()
    await restore(hive, saved)

    await hive.client({"X-Admin-Key": old}).get("/api/backups", expect=401)
    await hive.client({"X-Admin-Key": new}).get("/api/backups", expect=200)
    settings = hive.folder.settings.read_text()
    assert "Then" in settings and '"access.require_login": true' in settings


async def test_a_new_card_keeps_passwords_and_keys_but_no_login(hive, tmp_path):
    older = await save(hive, tmp_path / "older.tar")
    key, editor = await new_key(hive), await client_with_role(hive, Role.EDITOR)
    await add_user(hive, "mira")
    token = (await log_in(hive.guest, "mira"))["access_token"]
    await hive.admin.delete(f"/api/v1/user/{editor.user_id}", expect=200)
    newer = await save(hive, tmp_path / "newer.tar")

    # The owner picks the wrong backup first.
    assert (await command("restore", older, "--data-dir", tmp_path / "card")).status == 0
    await hive.restart(station={"data_dir": str(tmp_path / "card")})
    await hive.halt()
    await restore(hive, newer)
    assert await is_taken(hive, key)
    await hive.client(bearer(token)).get("/api/v1/note", expect=401)
    await log_in(hive.guest, "mira", PASSWORD)
    assert (await hive.admin.json(f"/api/v1/user/{editor.user_id}"))["status"] == 5


async def test_a_restore_opens_no_hotels_photos(hive):
    async def choose(hotel_id, choice):
        await hive.admin.patch(f"/api/hotels/{hotel_id}", json={"publicPhotos": choice}, expect=200)

    # At the backup, today, and after the restore.
    cases = [(True, False, False), (True, None, None), (None, False, False), (False, True, False)]
    hotels = {await add_hotel(hive.admin, f"Hotel {n}"): case for n, case in enumerate(cases)}
    for hotel_id, (then, _, _) in hotels.items():
        await choose(hotel_id, then)
    [stored] = (await back_up(hive))["backups"]
    for hotel_id, (_, now, _) in hotels.items():
        await choose(hotel_id, now)
    await hive.halt()

    flags = ("--replace", "--data-dir", hive.folder.root)
    assert (await command("restore", hive.folder.backups / stored["name"], *flags)).status == 0
    await hive.start()
    listed = (await hive.admin.json("/api/hotels"))["hotels"]
    assert {one["id"]: one["publicPhotos"] for one in listed} == {
        hotel_id: after for hotel_id, (_, _, after) in hotels.items()
    }
