"""Models that the tests declare, to show what the engine makes of a declaration."""

import asyncio
import re

import pytest

from hivehive.core.errors import Forbidden, HiveError, Invalid
from hivehive.notebook import feature
from hivehive.records.columns import Column, OnDelete, Type
from hivehive.records.models import Operation, Plugin, RecordModel
from tests.support.notebook import create, items, update
from tests.support.station import REPOSITORY


@pytest.fixture
def install(monkeypatch):
    built_in = feature.PLUGINS
    return lambda *models: monkeypatch.setattr(
        feature, "PLUGINS", [*built_in, Plugin("tests", "Tests", models)]
    )


async def test_the_manuals_example_adds_a_model(start_station, monkeypatch):
    manual = (REPOSITORY / "docs" / "notebook.md").read_text()
    module = {}
    exec(re.search(r"## Add a model.*?```python\n(.*?)```", manual, re.DOTALL)[1], module)
    monkeypatch.setattr(feature, "PLUGINS", [*feature.PLUGINS, module["PLUGIN"]])
    hive = await start_station()
    made = await create(hive.admin, "sighting", species="Osmia cornuta", dictionary_term_id=6)
    assert (made["count"], made["seen_at"]) == (1, "2026-07-01T12:20:00Z")
    await create(hive.admin, "sighting", 400, species="Osmia cornuta", count=0)
    assert await items(hive.admin, "sighting", q="cornuta") == [made]
    assert (await hive.admin.json("/api/v1/model_definition"))[-1]["name"] == "sighting"
    assert (await items(hive.admin, "history"))[-1]["table_name"] == "sighting"
    assert "sightings" in (await hive.guest.json("/info"))["plugins"]


async def test_every_type_goes_in_and_comes_out(start_station, install):
    install(RecordModel("sample", [Column(kind.name.lower(), kind) for kind in Type]))
    hive = await start_station()
    values = {"text": "'; --", "textarea": " a\n", "integer": -3, "real": 0.5, "blob": "AAH/"}
    values |= {"bool": False, "datetime": "2026-05-01T10:00:00Z"}
    await create(hive.admin, "sample", **values | {"datetime": "2026-05-01T12:00:00+02:00"})
    await create(hive.admin, "sample")
    full, empty = await items(hive.admin, "sample")
    assert ({n: full[n] for n in values}, {empty[n] for n in values}) == (values, {None})
    assert await update(hive.admin, "sample", 1, **full) == full
    for name, value in values.items():
        text = "false" if value is False else value
        assert await items(hive.admin, "sample", **{f"filter[{name}]": text}) == [full]
    for name, wrong in (
        ("text", 3),
        ("text", "x" * 201),
        ("integer", 2**53),
        ("integer", True),
        ("integer", "3"),
        ("real", "NaN"),
        ("blob", "not base64"),
        ("bool", 1),
        ("datetime", "0001-01-01T00:00:00+14:00"),
        ("datetime", "yesterday"),
    ):
        assert f"'{name}'" in (await create(hive.admin, "sample", 400, **{name: wrong}))["details"]
    await hive.admin.get("/api/v1/sample?filter[real]=nan", expect=400)


async def test_triggers_run_in_order_and_fail_together_with_the_history(start_station, install):
    tally, seen = RecordModel("tally", [Column("count", Type.INTEGER)]), []

    @tally.validator(Operation.CREATE, Operation.READ)
    def validate(change):
        seen.append("validate")
        if change.operation is Operation.READ and change.row["count"] == 14:
            raise Forbidden("Not this one")

    @tally.before(Operation.CREATE)
    def double(change):
        seen.append("before")
        change.row["count"] *= 2

    @tally.after(Operation.CREATE)
    def check(change):
        seen.append("after")
        if change.records.find(tally, count=26):
            raise Invalid("Unlucky")

    @tally.instead_of(Operation.DELETE)
    def zero(change):
        change.records.update(tally, change.row, {"count": 0})

    install(tally)
    hive = await start_station()
    assert (await create(hive.admin, "tally", count=2))["count"] == 4
    assert seen == ["validate", "before", "after"]
    await create(hive.admin, "tally", 400, count=13)
    assert len(await items(hive.admin, "tally")) == len(await items(hive.admin, "history")) == 1
    await hive.admin.delete("/api/v1/tally/1", expect=200)
    assert (await hive.admin.json("/api/v1/tally/1"))["count"] == 0
    await create(hive.admin, "tally", count=7)
    await hive.admin.get("/api/v1/tally/2", expect=403)


async def test_an_internal_column_looks_like_none(start_station, install):
    safe = RecordModel("safe", [Column("code", Type.TEXT, internal=True, default="hush")])
    install(safe)
    hive = await start_station()
    replies = [await create(hive.admin, "safe"), await update(hive.admin, "safe", 1)]
    replies += [await hive.admin.json(f"/api/v1/{p}") for p in ("safe", "safe/1", "history")]
    replies.append((await hive.admin.json("/api/v1/model_definition"))[-1])
    assert not re.search("code|hush", str(replies))
    assert await items(hive.admin, "safe", q="hush") == []
    for query in ("sort=code", "filter[code]=hush", 'filter={"code":{"like":"h%25"}}'):
        reply = await hive.admin.get(f"/api/v1/safe?{query}", expect=400)
        assert reply.json["details"] == "Model 'safe' has no field 'code'."
    await create(hive.admin, "safe", 400, code="x")
    await update(hive.admin, "safe", 1, 400, code="hush")
    assert await hive.store.value("SELECT code FROM record_safe") == "hush"


async def test_a_later_declaration_opens_an_earlier_table_and_back(start_station, install):
    name, size = Column("name", Type.TEXT), Column("size", Type.INTEGER, default=5)
    install(RecordModel("box", [name], initial=[{"name": "first"}]))
    hive = await start_station()
    await create(hive.admin, "box", name="second")
    install(RecordModel("box", [size, Column("colour", Type.TEXT)], initial=[{"size": 1}]))
    await hive.restart()
    await create(hive.admin, "box", size=7)
    assert [box["size"] for box in await items(hive.admin, "box")] == [5, 5, 7]
    install(RecordModel("box", [name]))
    await hive.restart()
    assert [box["name"] for box in await items(hive.admin, "box")] == ["first", "second", None]
    install(RecordModel("box", [Column("size", Type.TEXT)]))
    with pytest.raises(HiveError, match="size of the model box is stored as BIGINT"):
        await hive.restart()


async def test_uniqueness_and_references_hold_under_concurrent_writes(start_station, install):
    shelf = Column("map_id", Type.INTEGER, references="map")
    install(RecordModel("jar", [shelf]))
    hive = await start_station()
    same = [create(hive.admin, "map", None, name=name) for name in ("Orchard", "ORCHARD") * 5]
    assert sum("id" in reply for reply in await asyncio.gather(*same)) == 1
    maps = [(await create(hive.admin, "map", name=f"Map {n}"))["id"] for n in range(10)]
    races = []
    for map_id in maps:
        pair = [create(hive.admin, "jar", None, map_id=map_id)]
        pair.insert(map_id % 2, hive.admin.delete(f"/api/v1/map/{map_id}"))
        races += pair
    await asyncio.gather(*races)
    left = {row["id"] for row in await items(hive.admin, "map")} & set(maps)
    assert {jar["map_id"] for jar in await items(hive.admin, "jar")} == left


async def test_a_delete_clears_or_takes_along_what_refers_to_it(start_station, install):
    def reference(name, on_delete):
        return Column(name, Type.INTEGER, references="map", on_delete=on_delete)

    install(
        RecordModel("pin", [reference("on", OnDelete.CASCADE), reference("near", OnDelete.CLEAR)])
    )
    hive = await start_station()
    await create(hive.admin, "pin", on=1, near=1)
    await create(hive.admin, "pin", near=1)
    await hive.admin.delete("/api/v1/map/1", expect=200)
    assert [(pin["id"], pin["near"]) for pin in await items(hive.admin, "pin")] == [(2, None)]
    entries = (await items(hive.admin, "history"))[2:]
    assert [(e["table_name"], e["operation"], e["reason"]) for e in entries] == [
        ("map", 4, None),
        ("pin", 4, "Deleted map 1"),
        ("pin", 3, "Deleted map 1"),
    ]
    assert (await create(hive.admin, "map", name="New"))["id"] == 2


@pytest.mark.parametrize(
    "declare",
    [
        lambda: RecordModel("Bad Name", []),
        lambda: RecordModel("box", [Column("id", Type.TEXT)]),
        lambda: RecordModel("box", [], title_column="name"),
        lambda: RecordModel("box", []).before(Operation.READ),
    ],
)
def test_a_wrong_declaration_fails_at_once(declare):
    with pytest.raises(ValueError, match=r"\w"):
        declare()
