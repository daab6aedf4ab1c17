import asyncio
import threading
from datetime import UTC, datetime, timedelta

import pytest

from hivehive.core.db import Db
from hivehive.core.errors import Conflict

NOON, HOUR = datetime(2026, 7, 1, 12, tzinfo=UTC), timedelta(hours=1)


@pytest.fixture
async def store(hive):
    await hive.store.run("CREATE TABLE numbers (n INTEGER PRIMARY KEY)")
    await hive.store.run("CREATE TABLE letters (n INTEGER)")
    await hive.store.run("CREATE VIEW odd AS FROM Numbers WHERE n % 2 = 1")
    await hive.store.run('CREATE VIEW small_odd AS FROM main."odd" WHERE n < 10')
    await hive.store.run("INSERT INTO numbers VALUES (1)")
    return hive.store


def listed(db, table="numbers"):
    return [n for (n,) in db.rows(f"SELECT n FROM {table} ORDER BY n")]


async def test_a_result_outlasts_writes_to_other_tables_and_reads_of_its_own(store):
    cache = store.cache(4)
    first = await cache.read(listed)
    await store.write(lambda tx: (listed(tx), tx.insert("letters", {"n": 1})))
    assert await cache.read(listed) is first


@pytest.mark.parametrize("table", ["numbers", "odd", "small_odd"])
@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda tx: tx.insert("numbers", {"n": 3}), [1, 3]),
        (lambda tx: tx.upsert("numbers", {"n": 3}), [1, 3]),
        (lambda tx: tx.append("numbers", {"n": [3, 5]}), [1, 3, 5]),
        (lambda tx: tx.run("update NUMBERS set n = 7"), [7]),
        (lambda tx: tx.rows("WITH one AS (SELECT 1) DELETE FROM numbers RETURNING n"), []),
    ],
)
async def test_any_write_outdates_a_result_also_behind_views(store, table, write, expected):
    cache = store.cache(4)
    assert await cache.read(listed, table) == [1]
    await store.write(write)
    assert await cache.read(listed, table) == expected


async def test_the_neighbours_of_a_failed_write_outdate_a_result(store):
    def fail(tx):
        tx.insert("numbers", {"n": 9})
        raise Conflict("No")

    cache = store.cache(4)
    await cache.read(listed)
    await cache.read(listed, "letters")
    await asyncio.gather(
        store.run("INSERT INTO letters VALUES (2)"),
        store.write(fail),
        store.run("INSERT INTO numbers VALUES (3)"),
        return_exceptions=True,
    )
    assert (await cache.read(listed), await cache.read(listed, "letters")) == ([1, 3], [2])


async def test_a_result_is_not_kept_if_a_write_commits_while_it_is_read(store):
    has_read, release = threading.Event(), threading.Event()

    def slow(db):
        found = listed(db)
        has_read.set()
        release.wait()
        return found

    cache = store.cache(4)
    earlier = asyncio.ensure_future(cache.read(slow))
    await asyncio.to_thread(has_read.wait)
    await store.run("INSERT INTO numbers VALUES (3)")
    later = asyncio.ensure_future(cache.read(slow))
    release.set()
    assert (await earlier, await later) == ([1], [1, 3])


async def test_a_crowd_reads_once_and_the_least_used_result_makes_room(store):
    reads = []

    def noted(db, name):
        reads.append(name)
        return listed(db)

    cache = store.cache(2)
    await asyncio.gather(*(cache.read(noted, "a") for _ in range(20)))
    for name in "bacab":
        await cache.read(noted, name)
    assert reads == list("abcb")


@pytest.mark.parametrize(
    ("write", "is_outdated"),
    [
        (lambda tx: tx.insert("series", {"ts": NOON}), False),
        (lambda tx: tx.append("series", {"ts": [NOON + HOUR, NOON]}), False),
        (lambda tx: tx.insert("series", {"ts": NOON - HOUR}), True),
        (lambda tx: tx.append("series", {"ts": [NOON, NOON - HOUR]}), True),
        (lambda tx: tx.append("series", {"ts": [None, NOON - HOUR]}), True),
        (lambda tx: [tx.insert("series", {"ts": at}) for at in (NOON - HOUR, NOON)], True),
        (lambda tx: tx.run("UPDATE series SET ts = ?", NOON + HOUR), True),
    ],
)
async def test_a_result_about_the_past_outlasts_only_later_rows(store, write, is_outdated):
    def morning(db):
        db.ignores_rows_from(NOON)
        return db.rows("FROM series WHERE ts < ?", NOON)

    await store.run("CREATE TABLE series (ts TIMESTAMP)")
    cache = store.cache(4)
    first, everything = await cache.read(morning), await cache.read(Db.rows, "FROM series")
    await store.write(write)
    assert (await cache.read(morning) is not first) == is_outdated
    assert await cache.read(Db.rows, "FROM series") is not everything
