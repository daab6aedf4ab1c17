from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.notebook import add_note, items, update


async def test_only_the_oldest_entries_of_a_user_past_their_share_go(start_station):
    hive = await start_station(storage={"notebook_history_mb": 1})
    editor = await client_with_role(hive, Role.EDITOR)

    async def admins_entries():
        return [e["id"] for e in await items(hive.admin, "history") if e["user_id"] == 1]

    await add_note(hive.admin, "The oldest")
    note = await add_note(editor)
    for letter in "abcdefg":  # 200 KB each, so five fit.
        await update(editor, "note", note["id"], content=letter + "🐝" * 49_999)
    others = await admins_entries()

    await hive.app.notebook.history_limit.trim()

    kept = [entry["data_json"] for entry in await items(editor, "history")]
    assert sorted(text.partition("🐝")[0][-1] for text in kept) == list("cdefg")
    assert await admins_entries() == others != []
    assert "history_entries_dropped" in (await hive.admin.get("/metrics")).text
