from tests.support.notebook import create, update


async def test_visitors_read_the_first_terms_as_edited_but_none_that_users_added(hive):
    await update(hive.admin, "dictionary_term", 8, definition="**Loam** <script>")
    await create(hive.admin, "dictionary_term", title="Our secret spot", dictionary_map_id=1)
    terms = {term["title"]: term for term in (await hive.guest.json("/api/glossary"))["terms"]}
    assert "Our secret spot" not in terms
    assert terms["Mud plug"]["html"].strip() == "<p><strong>Loam</strong> &lt;script&gt;</p>"
    assert (terms["Harzverschluss"]["language"], terms["Harzverschluss"]["plug"]) == ("de", "resin")
    assert terms["Resin bees"]["aliases"] == ["Heriades"]

    await hive.restart(access={"require_login": True})
    await hive.guest.get("/api/glossary", expect=401)
