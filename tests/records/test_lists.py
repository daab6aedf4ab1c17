import asyncio
import json
import operator
import random
import re

import pytest

from hivehive.core.errors import Invalid
from hivehive.notebook.notes import note
from hivehive.records.queries import parse_filter
from tests.support.notebook import add_note, items

TITLES = ("Bee hive", "apple", "Hive 100%", "Zaun", "a_b", "Ölbaum")


@pytest.fixture
async def notes(hive):
    return [
        await add_note(hive.admin, title, parent_id=1 if n % 2 else None, content=f"text {n}")
        for n, title in enumerate(TITLES)
    ]


async def ids(hive, **params):
    return [row["id"] for row in await items(hive.admin, "note", **params)]


async def test_pages_order_search_and_equality(hive, notes):
    page = await hive.admin.json("/api/v1/note?page=2&page_size=4")
    assert page == {"items": notes[4:], "total": 6, "total_pages": 2, "page": 2, "page_size": 4}
    assert (await hive.admin.json("/api/v1/note"))["page_size"] == 20
    assert (await hive.admin.json(f"/api/v1/note?page_size={10**15}"))["page_size"] == 100
    for params, expected in (
        ({"page": 10**9}, []),
        ({"sort": "title"}, [5, 2, 1, 3, 4, 6]),
        ({"sort": "parent_id", "order": "desc"}, [6, 4, 2, 5, 3, 1]),
        ({"q": "HIVE"}, [1, 3]),
        ({"q": "hive text 2"}, [3]),
        ({"q": "%"}, [3]),
        ({"q": "öl"}, [6]),
        ({"ids": "4, 2,99"}, [2, 4]),
        ({"filter[parent_id]": "1", "filter[title]": "apple"}, [2]),
        ({"filter[parent_id]": "null"}, [1, 3, 5]),
        ({"filter[title]": "' OR 1=1 --"}, []),
        ({"filter": '{"title":{"like":"%hive%"}}', "ids": "3,4"}, [3]),
        ({"filter": r'{"title":{"like":"%\\%"}}'}, [3]),
        ({"filter": '{"title":{"like":"a_%"}}'}, [2, 5]),
        ({"filter": '{"title":{"like":".*"}}'}, []),
        ({"filter": '{"created_at":{"gte":"2026-07-01T14:20:00+02:00"},"id":{"lt":2}}'}, [1]),
    ):
        assert await ids(hive, **params) == expected, params


async def test_wrong_parameters_name_their_fault(hive):
    for params, fault in (
        ({"page": 0}, "page"),
        ({"page_size": "many"}, "page_size"),
        ({"order": "sideways"}, "order"),
        ({"sort": "id; DROP TABLE users"}, "no field"),
        ({"ids": "1,x"}, "'id'"),
        ({"filter[map_id]": str(10**30)}, "map_id"),
        ({"filter": "{"}, "JSON"),
        ({"filter": '{"id":3}'}, "operator"),
        ({"filter": '{"id":{"like":"3"}}'}, "like"),
        ({"filter": '{"not":' * 9 + "{}" + "}" * 9}, "deeper"),
        ({"filter": "[" * 2000}, "JSON"),
        ({"filter": json.dumps({"or": [{"id": {"eq": 1}}] * 51})}, "50 comparisons"),
        ({"filter": json.dumps({"id": {"in": [1] * 201}})}, "200"),
        ({"filter": json.dumps({"title": {"eq": "x" * 4000}})}, "longer"),
    ):
        reply = await hive.admin.get("/api/v1/note", params=params, expect=400)
        assert fault in reply.json["details"], params


async def test_a_pattern_that_would_backtrack_is_answered(hive):
    await add_note(hive.admin, content="a" * 5000)
    assert await ids(hive, filter=json.dumps({"content": {"like": "%_" * 60 + "b"}})) == []


def random_filter(chance, depth=0):
    if depth < 3 and chance.random() < 0.6:
        word = chance.choice(("and", "or", "not"))
        parts = [
            random_filter(chance, depth + 1) for _ in range(chance.randrange(3) + (word == "not"))
        ]
        return {word: parts[0] if word == "not" else parts}
    if chance.random() < 0.2:
        return {"title": {"like": "".join(chance.choices("%%%_aeh", k=chance.randrange(5)))}}
    name = chance.choice(("eq", "neq", "lt", "lte", "gt", "gte", "in", "is_null"))
    value = {"in": chance.sample(range(5), chance.randrange(3)), "is_null": chance.random() < 0.5}
    return {chance.choice(("id", "parent_id")): {name: value.get(name, chance.randrange(5))}}


def holds(expression, row):
    [(key, value)] = expression.items()
    if key in ("and", "or"):
        return {"and": all, "or": any}[key](holds(part, row) for part in value)
    if key == "not":
        return not holds(value, row)
    [(name, operand)], cell = value.items(), row[key]
    if name == "like":
        return bool(re.fullmatch(operand.replace("%", ".*").replace("_", "."), cell, re.I))
    if name in ("lt", "lte", "gt", "gte"):
        return cell is not None and getattr(operator, name.replace("te", "e"))(cell, operand)
    if name == "in":
        return cell in operand
    return {"eq": cell == operand, "neq": cell != operand, "is_null": (cell is None) == operand}[
        name
    ]


async def test_random_filters_agree_with_python(hive, notes):
    chance = random.Random(7)
    for _ in range(120):
        expression = random_filter(chance)
        expected = [row["id"] for row in notes if holds(expression, row)]
        assert await ids(hive, filter=json.dumps(expression)) == expected, expression


async def test_random_json_is_refused_or_runs(hive, notes):
    chance, ran = random.Random(11), 0
    keys = ("and", "or", "not", "id", "title", "created_at", "eq", "neq", "lt", "in", "like", "")
    atoms = (None, True, 0, 1.5, 10**30, "", "\0", "\\", "😀%", "9999-12-31T23:59:59-23:00")

    def anything(depth):
        if depth and (depth > 3 or chance.random() < 0.3):
            return chance.choice(atoms)
        if depth and chance.random() < 0.2:
            return [anything(depth + 1) for _ in range(chance.randrange(3))]
        return {chance.choice(keys): anything(depth + 1)}

    for text in {json.dumps(anything(0)) for _ in range(6000)}:
        try:
            where = parse_filter(note, text)
        except Invalid:
            continue
        await hive.store.rows(f"FROM {note.table} WHERE {where.sql}", *where.params)
        ran += 1
    assert ran > 15


async def test_four_readers_of_a_long_history_fit_into_the_database(start_station):
    hive = await start_station(storage={"memory_limit_mb": 64})
    await add_note(hive.admin, "Mud")
    await hive.store.run(
        """INSERT INTO record_history
           SELECT h.* REPLACE (range + 2 AS id, repeat(md5(range::VARCHAR), 60) AS data_json)
           FROM record_history h, range(15000)"""
    )
    pages = (items(hive.admin, "history", page=140, sort="data_json") for _ in range(4))
    assert [len(page) for page in await asyncio.gather(*pages)] == [100] * 4
