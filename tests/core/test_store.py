import asyncio
import threading
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime, timedelta, timezone

import duckdb
import msgspec
import pytest

from hivehive.core.database import Database, StorageSettings
from hivehive.core.db import Db
from hivehive.core.errors import Conflict, HiveError, Unavailable
from hivehive.core.folder import DataFolder
from hivehive.core.migrations import format_version, migrate


@pytest.fixture
async def store(hive):
    await hive.store.run("CREATE TABLE numbers (n INTEGER PRIMARY KEY)")
    return hive.store


@asynccontextmanager
async def writer_held(store):
    """What is queued inside the block becomes one group."""
    entered, release = threading.Event(), threading.Event()
    holder = asyncio.ensure_future(store.write(lambda tx: (entered.set(), release.wait())))
    await asyncio.to_thread(entered.wait)
    try:
        yield
        await asyncio.sleep(0)
    finally:
        release.set()
        await holder


async def numbers(store):
    return [n for (n,) in await store.rows("SELECT n FROM numbers ORDER BY n")]


async def test_waiting_writes_share_one_commit(hive, store):
    before = hive.app.core.counters.totals()["commits"]
    async with writer_held(store):
        writes = asyncio.gather(
            *(store.run("INSERT INTO numbers VALUES (?)", n) for n in range(50))
        )
    await writes
    assert await numbers(store) == list(range(50))
    assert hive.app.core.counters.totals()["commits"] - before == 2


async def test_busy_clients_come_to_share_every_commit(hive, store, monkeypatch):
    monkeypatch.setattr("hivehive.core.store.GATHER_AT_MOST_S", 3600)
    groups = []

    def note(tx, clients):
        groups.append(len(clients))

    async def client(number, rounds):
        for _ in range(rounds):
            await store.write_batched(note, number)

    entered, release = threading.Event(), threading.Event()

    def hold(tx, clients):
        entered.set()
        release.wait()

    async def early_client(number):
        await store.write_batched(hold, number)
        await client(number, 3)

    # Five are in one commit while five more wait, so they would go on taking turns.
    early = asyncio.gather(*map(early_client, range(5)))
    await asyncio.to_thread(entered.wait)
    late = asyncio.gather(*(client(number, 3) for number in range(5)))
    await asyncio.sleep(0)
    release.set()
    await asyncio.gather(early, late)
    assert groups == [10, 10, 10]


async def test_a_failing_write_leaves_nothing_and_spares_its_neighbours(store):
    committed = []

    def insert(n, then_fail=False):
        def write(tx):
            tx.insert("numbers", {"n": n})
            tx.after_commit(lambda: committed.append(n))
            if then_fail:
                raise Conflict("no")

        return store.write(write)

    async with writer_held(store):
        writes = asyncio.gather(
            insert(1), insert(2, then_fail=True), insert(3), insert(1), insert(4),
            return_exceptions=True,
        )  # fmt: skip
    outcomes = [type(outcome) for outcome in await writes]
    assert outcomes == [type(None), Conflict, type(None), duckdb.ConstraintException, type(None)]
    assert await numbers(store) == committed == [1, 3, 4]


async def test_a_bad_item_fails_alone_in_its_batch(store):
    def insert_all(tx, items):
        tx.append("numbers", {"n": items})
        return [f"stored {item}" for item in items]

    async with writer_held(store):
        writes = asyncio.gather(
            *(store.write_batched(insert_all, n) for n in (1, 2, 2, 3, 4)), return_exceptions=True
        )
    results = await writes
    assert isinstance(results.pop(2), duckdb.ConstraintException)
    assert results == ["stored 1", "stored 2", "stored 3", "stored 4"]
    assert await numbers(store) == [1, 2, 3, 4]


async def test_a_full_queue_answers_503_and_recovers(start_station):
    hive = await start_station(storage={"write_queue": 1})
    async with writer_held(hive.store):
        waiting = asyncio.ensure_future(hive.store.write(lambda tx: None))
        reply = await hive.admin.post("/api/sites", json={"name": "Garden"}, expect=503)
    await waiting
    assert reply.headers["Retry-After"] == "5"
    await hive.admin.post("/api/sites", json={"name": "Garden"}, expect=201)


async def test_stopping_commits_what_waits(hive, store):
    async with writer_held(store):
        write = asyncio.ensure_future(store.run("INSERT INTO numbers VALUES (7)"))
        restart = asyncio.ensure_future(hive.restart())
    await asyncio.gather(write, restart)
    assert await numbers(hive.store) == [7]


async def test_a_slow_read_is_stopped(start_station):
    hive = await start_station(storage={"read_timeout_s": 1})
    with pytest.raises(Unavailable, match="too long"):
        await hive.store.value("SELECT sum(hash(range)) FROM range(1000000000000)")
    await hive.guest.get("/health", expect=200)


async def test_an_interrupted_read_is_not_logged_as_a_failure(store, caplog):
    def interrupted(db):
        raise duckdb.InterruptException("INTERRUPT Error: Interrupted!")

    with pytest.raises(Unavailable):
        await store.read(interrupted)
    assert "The database failed" not in caplog.text


async def test_the_database_opens_again_after_a_fatal_error(hive, store):
    def fail_checkpoint(db):
        db.rows("SET debug_checkpoint_abort = 'before_header'")
        db.rows("CHECKPOINT")

    await store.run("INSERT INTO numbers VALUES (1)")
    with pytest.raises(Unavailable):
        await store.between_writes(fail_checkpoint)
    await hive.guest.get("/health")
    await store.run("INSERT INTO numbers VALUES (2)")
    assert await numbers(store) == [1, 2]


async def test_values_come_back_as_they_went_in(store):
    class Row(msgspec.Struct):
        at_time: datetime | None
        text: str | None
        real: float | None
        whole: int | None

    berlin_noon = datetime(2026, 6, 1, 12, 0, 0, 5, tzinfo=timezone(timedelta(hours=2)))
    rows = [Row(None, None, None, None), Row(berlin_noon, "é'; --", 0.0, 2**62 + 1)]
    await store.run("CREATE TABLE t (at_time TIMESTAMP, text VARCHAR, real DOUBLE, whole BIGINT)")
    await store.write(lambda tx: (tx.insert_many("t", rows), tx.insert("t", rows[1])))
    found = await store.all(Row, "SELECT * FROM t")
    assert found == [*rows, rows[1]]
    assert found[1].at_time.tzinfo is UTC


async def test_a_stream_gives_every_row(store):
    async with aclosing(store.stream(lambda db: db.batches("FROM range(5000)"))) as batches:
        assert sum([len(batch) async for batch in batches]) == 5000


@pytest.fixture
def old_folder(tmp_path):
    folder = DataFolder(tmp_path)
    database = Database(folder, StorageSettings())
    database.open()
    migrate(database, folder, {1: "CREATE TABLE a (n INTEGER); INSERT INTO a VALUES (1)", 2: ""})
    yield database, folder
    database.close()


def test_an_upgrade_keeps_a_copy(old_folder):
    database, folder = old_folder
    migrate(database, folder, {1: "wrong", 2: "wrong", 3: "UPDATE a SET n = 2"})
    with database.cursor() as cursor:
        assert (format_version(Db(cursor)), Db(cursor).value("FROM a")) == (3, 2)
    with duckdb.connect(folder.backups / "before-upgrade-from-format-2.duckdb") as copy:
        assert copy.execute("FROM a").fetchall() == [(1,)]


def test_a_failed_upgrade_changes_nothing(old_folder):
    database, folder = old_folder
    with pytest.raises(duckdb.Error):
        migrate(database, folder, {3: "UPDATE a SET n = 2", 4: "wrong"})
    with database.cursor() as cursor:
        assert (format_version(Db(cursor)), Db(cursor).value("FROM a")) == (2, 1)


def test_a_newer_format_is_refused(old_folder):
    with pytest.raises(HiveError, match=r"has format 2, but .* up to format 1"):
        migrate(*old_folder, {1: ""})
