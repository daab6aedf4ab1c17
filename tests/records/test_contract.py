import json

from hivehive import __version__
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.notebook import add_note, create, items, update


async def test_info(hive):
    assert await hive.guest.json("/info") == {
        "version": __version__,
        "plugins": ["core", "slip_box", "dictionary", "repetition"],
        "started_at": "2026-07-01T12:20:00Z",
        "access_mode": "AuthenticatedReadWrite",
        "registration_mode": "AdminAddsUsers",
    }


async def test_the_definition_of_a_note(hive):
    models = {m["name"]: m for m in await hive.admin.json("/api/v1/model_definition")}
    note = models["note"]
    assert (note["plugin"], note["group"], note["title_column"]) == ("slip_box", "Slipbox", "title")
    assert note["operations"] == ["create", "read", "update", "delete", "list"]
    flags = [(column["name"], column["flags"]) for column in note["columns"][:4]]
    assert flags == [("id", 1048), ("title", 321), ("content", 576), ("parent_id", 1092)]
    assert note["columns"][3]["foreign_key_model"] == "note"
    actions = [[a["name"] for a in note[f"custom_{s}_actions"]] for s in ("list", "create", "read")]
    assert actions == [["export_all"], ["import_md"], ["export_html", "duplicate"]]
    assert (note["readonly"], models["history"]["readonly"]) == (False, True)
    for name in models:
        await hive.admin.get(f"/api/v1/{name}/", expect=200)


async def test_a_records_life_is_kept_in_the_history(hive, clock):
    editor = await client_with_role(hive, Role.EDITOR)
    made = await add_note(editor, "My first note", content="# Hello", parent_id=None)
    assert (made["path"], made["note_order"], made["updated_at"]) == ("/maps/1/1", 0, None)
    clock.advance(minutes=1)
    changed = await update(editor, "note", 1, title="Renamed")
    assert changed == made | {"title": "Renamed", "updated_at": "2026-07-01T12:21:00Z"}
    assert await editor.json("/api/v1/note/1") == await update(editor, "note", 1, **changed)
    await update(editor, "note", 1, 409, **made)
    assert (await editor.delete("/api/v1/note/1")).json == {"id": 1, "deleted": True}
    entries = await items(editor, "history")
    assert [(e["operation"], json.loads(e["data_json"])) for e in entries] == [
        (1, made),
        (3, changed),
        (4, changed),
    ]
    other = await client_with_role(hive, Role.REVIEWER)
    assert await items(other, "history") == []
    await other.get(f"/api/v1/history/{entries[0]['id']}", expect=403)
    assert await items(hive.admin, "history", **{"filter[table_name]": "note"}) == entries


async def test_the_contracts_errors(hive):
    for title in ({}, {"title": None}, {"title": "  "}):
        assert await create(hive.admin, "note", 400, **title) == {
            "error": "Validation failed",
            "details": "Field 'title' is mandatory and was not provided.",
        }
    assert (await hive.admin.get("/api/v1/note/999", expect=404)).json == {
        "error": "Not found",
        "details": "No record with id=999 in model 'note'.",
    }
    refused = await hive.admin.delete("/api/v1/history/1", expect=405)
    assert refused.headers["Allow"] == "GET"
    assert refused.json == {
        "error": "Method not allowed",
        "details": "Operation 'delete' is not enabled for model 'history'.",
    }
    for path in ("nothing", "note/action/nothing", "note/action/duplicate"):
        assert (await hive.admin.post(f"/api/v1/{path}", expect=404)).json["error"] == "Not found"
    for wrong in ({"id": 7}, {"path": "/x"}, {"colour": "red"}, {"map_id": 9}, {"parent_id": 1}):
        await add_note(hive.admin, expect=400, **wrong)
    await add_note(hive.admin)
    for wrong in ({"id": 7}, {"author": "someone"}, {"title": None}, {"created_at": 3}):
        await update(hive.admin, "note", 1, 400, **wrong)
    for body in (b"[]", b"{", b'{"title":"\\ud800"}', b'{"title":' + b"[" * 5000):
        await hive.admin.post("/api/v1/note", data=body, expect=400)
