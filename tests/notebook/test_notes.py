import codecs
from html.parser import HTMLParser

import pytest

from hivehive.notebook import markdown, notes
from hivehive.notebook.notes import MAX_TREE_DEPTH
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.notebook import add_note, create, items, update

IMPORT = "/api/v1/note/action/import_md"


async def paths(hive):
    return [row["path"] for row in await items(hive.admin, "note")]


async def test_a_moved_note_takes_its_descendants_along(hive):
    await create(hive.admin, "map", name="Orchard")
    for parent_id in (None, 1, 2, 1, *[None] * 6):
        await add_note(hive.admin, parent_id=parent_id)
    assert [row["note_order"] for row in await items(hive.admin, "note")][:5] == [0, 0, 0, 1, 1]
    for note_id, change in ((1, {"parent_id": 3}), (1, {"parent_id": 1}), (2, {"map_id": 2})):
        await update(hive.admin, "note", note_id, 400, **change)
    assert (await update(hive.admin, "note", 2, parent_id=4))["note_order"] == 0
    await update(hive.admin, "note", 1, map_id=2)
    moved = ["/maps/2/1", "/maps/2/1/4/2", "/maps/2/1/4/2/3", "/maps/2/1/4"]
    assert await paths(hive) == [*moved, *(f"/maps/1/{n}" for n in range(5, 11))]
    assert len(await items(hive.admin, "note", **{"filter[map_id]": 2})) == 4
    await hive.admin.delete("/api/v1/note/2", expect=409)
    await hive.admin.delete("/api/v1/map/2", expect=409)


async def test_the_tree_has_a_greatest_depth(hive):
    for parent_id in (None, *range(1, MAX_TREE_DEPTH)):
        deepest = await add_note(hive.admin, parent_id=parent_id)
    await add_note(hive.admin, expect=400, parent_id=deepest["id"])
    root, before = await add_note(hive.admin), await paths(hive)
    await update(hive.admin, "note", 1, 400, parent_id=root["id"])
    assert await paths(hive) == before


async def test_a_link_joins_two_notes_once_and_goes_with_either(hive):
    for _ in range(2):
        await add_note(hive.admin)
    for source, target, status in ((1, 2, 201), (2, 1, 201), (1, 2, 409), (1, 1, 400), (1, 3, 400)):
        await create(hive.admin, "link", status, from_note_id=source, to_note_id=target)
    await hive.admin.delete("/api/v1/note/2", expect=200)
    assert await items(hive.admin, "link") == []


async def test_duplicate_and_the_exports(hive):
    editor, reader = [await client_with_role(hive, role) for role in (Role.EDITOR, Role.READER)]
    await add_note(hive.admin, "<Süd> wall", content="**Mud** <script>x</script>")
    await add_note(hive.admin, "Weather")
    await add_note(hive.admin, "Top row", parent_id=1)
    await create(hive.admin, "link", from_note_id=3, to_note_id=2, label="Because")
    await reader.post("/api/v1/note/3/action/duplicate", expect=403)
    copy = (await editor.post("/api/v1/note/3/action/duplicate", expect=200)).json
    assert (copy["title"], copy["path"]) == ("Top row (copy)", "/maps/1/1/4")
    assert copy["author"] == editor.username
    page = (await reader.post("/api/v1/note/1/action/export_html", expect=200)).json
    assert page["filename"] == "süd-wall.html"
    assert "<h1>&lt;Süd&gt; wall</h1>" in page["content"]
    assert "<strong>Mud</strong> &lt;script&gt;" in page["content"]
    text = (await reader.post("/api/v1/note/action/export_all", expect=200)).json["content"]
    assert [line for line in text.splitlines() if line.startswith(("#", "-"))] == [
        "# Field notes",
        "## <Süd> wall",
        "### Top row",
        "- Because: Weather",
        "### Top row (copy)",
        "## Weather",
    ]


async def test_an_export_past_the_limit_says_what_to_do(hive, monkeypatch):
    monkeypatch.setattr(notes, "MAX_EXPORT_BYTES", 100)
    await create(hive.admin, "map", name="Orchard")
    await add_note(hive.admin, content="x" * 100)
    for options, status in (({}, 413), ({"map_id": 2}, 200), ({"map_id": 3}, 404)):
        await hive.admin.post("/api/v1/note/action/export_all", json=options, expect=status)


async def test_import_reads_a_file_however_it_was_saved(hive):
    text, expected = "# Grüße\n\nLine one\nLine two\n", "Line one\nLine two"
    for body, charset in (
        (text.encode(), ""),
        (codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(), ""),
        (text.encode("utf-16"), ""),
        (text.encode("cp1252"), ""),
        (text.replace("# ", "#\xa0").encode(), ""),
        (text.encode("cp1252"), "; charset=windows-1252"),
        (f'---\ntags: x\ntitle: "Grüße"\n---\n{expected}'.encode(), ""),
    ):
        headers = {"Content-Type": f"text/markdown{charset}"}
        draft = await hive.admin.post(IMPORT, data=body, headers=headers, expect=200)
        assert draft.json == {"title": "Grüße", "content": expected}
    for body, fault in ((b"\x81\x8d\x8f", "UTF-8"), (b" \n", "empty"), (b"text\0", "not text")):
        assert fault in (await hive.admin.post(IMPORT, data=body, expect=400)).json["details"]
    assert await items(hive.admin, "note") == []
    named = await hive.admin.post(f"{IMPORT}?map_id=1&filename=May.md", data=b"Rain", expect=200)
    child = await hive.admin.post(IMPORT, json={"content": text, "map_id": 1, "parent_id": 1})
    assert (named.json["title"], child.json["path"]) == ("May", "/maps/1/1/2")


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.found.append((tag, dict(attrs)))


@pytest.mark.parametrize(
    ("text", "elements"),
    [
        ("<img src=x onerror=alert(1)>", []),
        ("[a](javascript:alert(1)) [b](JaVa&#x53;cript:x) <vbscript:x> ![c](data:image/png,x)", []),
        ('[a](/x "\\" onclick=\\"x")', [("a", {"href": "/x", "title": '" onclick="x'})]),
        ("![a](https://example.org/a.png)", [("a", {"href": "https://example.org/a.png"})]),
        ("![a](//example.org/a.png)", [("a", {"href": "//example.org/a.png"})]),
        ("![a](/\\example.org/a)", [("img", {"src": "/%5Cexample.org/a", "alt": "a"})]),
        ("![a](/api/images/a.jpg)", [("img", {"src": "/api/images/a.jpg", "alt": "a"})]),
        ("# a", [("h3", {})]),
    ],
)
def test_markdown_becomes_harmless_html(text, elements):
    assert [found for found in Elements(markdown.render(text)).found if found[0] != "p"] == elements


def test_a_link_reference_cannot_multiply_a_text():
    text = f"[a]: /{'x' * 2000}\n\n{'[a] ' * 500}"
    assert len(markdown.render(text)) < 2 * len(text)
    assert markdown.render("[a]: /x\n\n[a]") == '<p><a href="/x">a</a></p>\n'


async def test_the_markdown_route(hive):
    reply = await hive.admin.post("/api/markdown", json={"texts": ["*a*", "|a|\n|-:|"]}, expect=200)
    assert reply.json["html"][0] == "<p><em>a</em></p>\n"
    assert '<th data-align="right">' in reply.json["html"][1]
    await hive.admin.post("/api/markdown", json={"texts": ["a" * 50_001] * 2}, expect=413)


async def test_markdown_that_is_too_much_work_is_shown_as_typed(hive):
    async def rendered(*texts):
        reply = await hive.admin.post("/api/markdown", json={"texts": texts}, expect=200)
        return reply.json["html"]

    def table(columns, rows):
        return "|a" * columns + "\n" + "|-" * columns + "\n" + "|b\n" * rows

    for text in (table(2000, 13_000), "[" * 48_000, "*a " * 16_000, "> # a\nb\n" * 6000):
        assert await rendered(text) == [f"<pre>{text.replace('>', '&gt;')}</pre>"]
    several = await rendered(*[table(10, 300)] * 3)
    assert (several[0].count("<td>"), several[2][:5]) == (3000, "<pre>")
