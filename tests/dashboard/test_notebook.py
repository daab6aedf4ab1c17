from pathlib import Path

from playwright.async_api import expect

from hivehive.notebook import feature
from hivehive.records.columns import Column, Type
from hivehive.records.models import Plugin, RecordModel
from tests.support.accounts import PASSWORD, add_user
from tests.support.browser import PHONE
from tests.support.cameras import MAC, hotel_shot, upload
from tests.support.notebook import add_note, create, items, update
from tests.support.station import ADMIN_KEY

MARKUP = "<img src=x onerror=alert(1)>"


def link(tab, name):
    return tab.page.get_by_role("link", name=name, exact=True).last


def field(tab, label):
    return tab.page.get_by_label(label, exact=True).locator("visible=true").last


async def test_writing_linking_and_deleting_notes(hive, visit):
    await upload(hive.guest, hotel_shot().jpeg)
    await add_note(hive.admin, "Willow")
    tab = await visit(hive)
    await tab.log_in()
    await tab.open(f"hotel/{MAC}?nest=nest-001")
    await field(tab, "New note").fill(f"{MARKUP}\nA **red** mason bee {MARKUP}")
    await tab.button("Add note").click()
    await link(tab, MARKUP).click()
    await expect(link(tab, "See the nest")).to_have_attribute(
        "href", f"#/hotel/{MAC}?nest=nest-001"
    )
    await expect(tab.page.locator(".prose strong")).to_have_text("red")
    await tab.button("Add a link").click()
    await tab.button("Save").click()
    graph = tab.page.get_by_role("group", name="How the notes connect")
    await expect(graph.get_by_role("link")).to_have_count(2)
    await tab.check_quality()

    await link(tab, "Add a note beneath").click()
    file = {"name": "may.md", "mimeType": "", "buffer": "# Grüße\r\nMud".encode("utf-16")}
    await tab.page.locator("input[type=file]").set_input_files(file)
    await expect(field(tab, "Title")).to_have_value("Grüße")
    await link(tab, "Glossary").click()
    await tab.sees("Mud plug")
    await tab.page.go_back()
    await tab.button("Save").click()
    async with tab.page.expect_download() as download:
        await tab.button("Export as HTML").click()
    assert "<h1>Grüße</h1>" in Path(await (await download.value).path()).read_text()
    notes = await items(hive.admin, "note")
    assert [(n["nest_id"], n["path"]) for n in notes[1:]] == [
        (1, "/maps/1/2"),
        (None, "/maps/1/2/3"),
    ]
    await tab.button("Delete").click()
    await tab.sees("This cannot be undone.")
    await tab.button("Delete").click()
    await tab.sees("Latest notes")
    assert await items(hive.admin, "note") == notes[:2]

    await tab.open("notebook/notes/1/edit")
    await tab.page.get_by_role("textbox", name="Text").fill("Mine")
    await update(hive.admin, "note", 1, content="Theirs")
    await tab.button("Save").click()
    await tab.sees("Someone has changed this note")
    assert "409" in tab.errors.pop()
    await tab.button("Save").click()
    await expect(tab.page.locator(".prose")).to_have_text("Mine")


async def test_learning_the_glossary_on_a_german_phone(hive, visit):
    await create(hive.admin, "dictionary_map", name="Pflanzen")
    for title in ("Weide", "Natternkopf"):
        await create(
            hive.admin, "dictionary_term", dictionary_map_id=3, title=title, definition="Blüht"
        )
    tab = await visit(hive, **PHONE, locale="de-DE")
    await tab.log_in()
    await tab.page.goto(f"{hive.url}/web/app_dictionary.html")
    await field(tab, "Suchen").fill("bicornis")
    await expect(tab.page.get_by_role("article")).to_have_count(1)
    await link(tab, "Rostrote Mauerbiene").click()
    await field(tab, "Wie gut kennst du das?").select_option("2")
    await expect(tab.page.get_by_role("article")).to_contain_text("Verstehe ich")
    await tab.check_quality()

    await tab.open("notebook/cards")
    deck = tab.page.locator(".card", has_text="Pflanzen")
    await deck.get_by_role("button", name="Lernen").click()
    for title, key in (("Weide", "1"), ("Natternkopf", "4"), ("Weide", "3")):
        await expect(tab.page.get_by_role("heading", name=title)).to_be_visible()
        await expect(tab.button("Antwort zeigen")).to_be_focused()
        await expect(tab.page.get_by_text("Blüht")).to_be_hidden()
        await tab.page.keyboard.press("Space")
        await expect(tab.button("Gut")).to_be_focused()
        await tab.page.keyboard.press(key)
    await tab.sees("1 von 2 wusstest du auf Anhieb.")
    assert [review["grade"] for review in await items(hive.admin, "r_review")] == [1, 5]
    await tab.button("Zurück zu den Stapeln").click()
    await expect(deck).to_contain_text("Nächste Wiederholung: morgen")
    await tab.check_quality()


async def test_a_new_model_gets_its_pages(start_station, visit, monkeypatch):
    columns = [Column(f"some_{kind.name.lower()}", kind) for kind in Type]
    columns.append(Column("map_id", Type.INTEGER, mandatory=True, references="map"))
    plugin = Plugin(
        "survey", "Survey", [RecordModel("trap_check", columns, title_column="some_text")]
    )
    monkeypatch.setattr(feature, "PLUGINS", [*feature.PLUGINS, plugin])
    hive = await start_station(station={"time_zone": "Europe/Berlin"})
    tab = await visit(hive, timezone_id="Asia/Tokyo")
    await tab.log_in()
    await tab.page.goto(f"{hive.url}/web/")
    await link(tab, "Trap check").click()
    await tab.button("Add").click()
    for label, text in (("text", MARKUP), ("real", "2.5"), ("datetime", "2026-05-01T12:00")):
        await field(tab, f"Some {label}").fill(text)
    await field(tab, "Some bool").check()
    await tab.check_quality()
    await tab.button("Save").click()
    await expect(link(tab, "Field notes")).to_be_visible()
    await tab.button("Edit").click()
    await field(tab, "Some integer").fill("0")
    await field(tab, "Some real").fill("")
    await tab.button("Save").click()
    await tab.sees("Changed")
    [record] = await items(hive.admin, "trap_check")
    stored = [record[column.name] for column in columns]
    assert stored == [MARKUP, None, 0, None, None, True, "2026-05-01T10:00:00Z", 1]
    await link(tab, "History").click()
    await tab.sees("2 records")

    await tab.open("admin/tables/dictionary_term")
    await link(tab, "Title").click()
    await expect(tab.page.get_by_role("cell").first).to_have_text("Blattschneiderbienen")
    await link(tab, "Next").click()
    await expect(tab.page.get_by_role("row")).to_have_count(1 + 8)
    await tab.check_quality()


async def test_visitors_readers_and_scripts(hive, visit, clock):
    await add_note(hive.admin, "Willow", content="In bloom")
    await add_user(hive, "mira")
    tab = await visit(hive, **PHONE)
    await tab.open("notebook/notes")
    await tab.sees("Log in to see this")
    await tab.log_in(PASSWORD, "mira")
    await tab.page.reload()
    await link(tab, "Willow").click()
    await tab.sees("In bloom")
    await expect(tab.page.get_by_role("main").get_by_role("button")).to_have_text(
        ["Export as HTML"]
    )
    await link(tab, "Flash cards").click()
    await tab.button("Practise").click()
    await tab.button("Show the answer").click()
    await tab.button("Good").click()
    await tab.sees("13 to go")
    assert await hive.store.value("SELECT count(*) FROM record_r_review") == 0

    other = await tab.page.context.new_page()
    await other.goto(f"{hive.url}/info")
    use = "async (key) => {{ const api = await import('/web/js/api.js'); return {}; }}".format
    assert (await other.evaluate(use("api.login('admin', key)"), ADMIN_KEY))["role"] == 5
    clock.advance(minutes=20)
    both = "Promise.all([api.list_all_entities('user'), api.read_entity('note', 1)])"
    users, note = await other.evaluate(use(both))
    assert (len(users), note["title"]) == (2, "Willow")
