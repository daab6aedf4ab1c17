import json

from hivehive.notebook.repetition import Schedule
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.notebook import add_note, create, items, update


async def cards(client, **options):
    return json.loads((await create(client, "r_session", **options))["selected_items"])


async def deck(client):
    return (await client.post("/api/v1/r_session/action/decks", expect=200)).json[0]


def test_the_schedule():
    memory, seen = Schedule(), []
    for grade in (4, 3, 5, 5, 2, 5, 4, 3):
        memory = memory.after(grade)
        seen.append((memory.interval, memory.ef_times_100))
    assert seen == [
        (1, 250),
        (6, 236),
        (14, 246),
        (34, 256),
        (1, 256),
        (1, 260),
        (6, 260),
        (16, 246),
    ]
    assert Schedule(9, 1500, 135).after(3) == Schedule(10, 1825, 130)


async def test_the_first_glossary_is_found_by_alias_and_never_comes_back(hive):
    found = await items(hive.admin, "dictionary_term", q="BICORNIS")
    assert [term["title"] for term in found] == ["Red mason bee", "Rostrote Mauerbiene"]
    twin = {name: found[0][name] for name in ("dictionary_map_id", "title", "disambiguation")}
    await create(hive.admin, "dictionary_term", 409, **twin)
    for status in (201, 409):
        await create(hive.admin, "dictionary_term", status, **twin | {"disambiguation": None})
    await create(hive.admin, "r_review", dictionary_term_id=found[0]["id"], grade=4)
    await hive.admin.delete(f"/api/v1/dictionary_term/{found[0]['id']}", expect=200)
    await hive.restart()
    assert await items(hive.admin, "dictionary_term", q="bicornis") == found[1:]
    assert await items(hive.admin, "r2_state") == []


async def test_reviews_decide_which_cards_a_session_has(hive, clock):
    everything = await cards(hive.admin, dictionary_map_id=1)
    assert len(everything) == (await deck(hive.admin))["new"] == 14
    for term_id, grade in ((2, 5), (2, 4), (3, 1)):
        await create(
            hive.admin, "r_review", dictionary_term_id=term_id, grade=grade, r_session_id=1
        )
    states = await items(hive.admin, "r2_state")
    assert [(s["repetitions"], s["next_review"]) for s in states] == [
        (2, "2026-07-07T12:20:00Z"),
        (0, "2026-07-02T12:20:00Z"),
    ]
    assert await cards(hive.admin, dictionary_map_id=1, scope=0) == []
    clock.advance(hours=20)
    new = [term_id for term_id in everything if term_id not in (2, 3)]
    for scope, expected in ((0, [3]), (1, new), (2, [3, *new]), (3, [3, 2, *new])):
        assert await cards(hive.admin, dictionary_map_id=1, scope=scope) == expected
    assert [(await deck(hive.admin))[name] for name in ("cards", "due", "new")] == [14, 1, 12]
    practice = (await items(hive.admin, "r_session"))[-1]["id"]
    await create(hive.admin, "r_review", dictionary_term_id=2, grade=0, r_session_id=practice)
    assert await items(hive.admin, "r2_state") == states


async def test_notes_are_cards_too(hive):
    await add_note(hive.admin, "Question", content="Answer")
    await add_note(hive.admin, "Only a heading")
    assert await cards(hive.admin, map_id=1, algorithm=2, user_id=1) == [1]
    await create(hive.admin, "r_review", note_id=1, grade=3, review_date="2026-06-01T00:00:00Z")
    assert await cards(hive.admin, scope=0) == [1]
    for wrong in ({"grade": 6}, {"note_id": None}, {"dictionary_term_id": 1}, {"algorithm": 18}):
        await create(hive.admin, "r_review", 400, **{"note_id": 1, "grade": 3} | wrong)
    await update(hive.admin, "r2_state", 1, 405, interval=9)


async def test_what_a_user_has_learned_is_theirs_alone(hive):
    mira, jonas = [await client_with_role(hive, Role.EDITOR) for _ in range(2)]
    await create(mira, "r_session", dictionary_map_id=1)
    await create(mira, "r_review", dictionary_term_id=1, grade=5)
    await create(mira, "dictionary_term_understanding", dictionary_term_id=1, level=2)
    for other in (jonas, hive.admin):
        for model in ("r_session", "r_review", "r2_state", "dictionary_term_understanding"):
            assert await items(other, model) == []
            await other.get(f"/api/v1/{model}/1", expect=403)
            await other.delete(f"/api/v1/{model}/1", expect=403)
    assert await items(hive.admin, "history", **{"filter[user_id]": mira.user_id}) == []
    for borrowed in ({"user_id": mira.user_id}, {"r_session_id": 1}):
        await create(jonas, "r_review", 403, dictionary_term_id=1, grade=0, **borrowed)
    assert ((await deck(mira))["new"], (await deck(jonas))["new"]) == (13, 14)
    for status in (201, 409):
        await create(jonas, "dictionary_term_understanding", status, dictionary_term_id=1)
